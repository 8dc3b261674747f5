-- pgTAP tests of billing.sql. The server needs pgTAP's package; pgstep creates the extension for each run.
--
-- 1. Click the triangle in the gutter. One test fails, and shows what it has and what it wants.
-- 2. Set a breakpoint in billing.order_total, then right-click the test's icon and choose Debug Test.
-- 3. Choose Run with Coverage there, and open billing.sql. No test has tried an order that does not exist.
BEGIN;
SELECT plan(4);

SELECT is(billing.bulk_discount(10), 0.10, 'ten of a kind earn 10%');
SELECT is(billing.order_total(2), 70.00, 'a hundred of a kind earn 20%');
SELECT is(billing.order_total(1), 410.00, 'a discount holds for its own line only');

SELECT billing.bill_order(2);
SELECT results_eq(
  'SELECT balance FROM billing.customers WHERE id = 2',
  ARRAY[73.85],
  'an invoice is added to what the customer owes'
);

SELECT * FROM finish();
ROLLBACK;
