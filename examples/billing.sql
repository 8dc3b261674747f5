-- A small shop, with one bug.
--
-- Order 1 is for 10 grinders at 40.00, which earn a bulk discount of 10%, and 2 kettles at 25.00, which earn none.
-- That makes 410.00, yet billing.order_total(1) says 405.00. Stop in its loop and watch the variables.

CREATE SCHEMA billing;

CREATE TABLE billing.customers (
  id integer PRIMARY KEY,
  name text NOT NULL,
  tax_rate numeric(4, 3) NOT NULL,
  balance numeric(12, 2) NOT NULL DEFAULT 0
);

CREATE TABLE billing.orders (
  id integer PRIMARY KEY,
  customer_id integer NOT NULL REFERENCES billing.customers,
  delivery jsonb NOT NULL DEFAULT '{}'
);

CREATE TABLE billing.order_lines (
  order_id integer REFERENCES billing.orders,
  line_no integer,
  product text NOT NULL,
  quantity integer NOT NULL CHECK (quantity > 0),
  unit_price numeric(12, 2) NOT NULL,
  PRIMARY KEY (order_id, line_no)
);

CREATE TABLE billing.invoices (
  order_id integer PRIMARY KEY REFERENCES billing.orders,
  issued_on date NOT NULL,
  net numeric(12, 2) NOT NULL,
  tax numeric(12, 2) NOT NULL,
  total numeric(12, 2)
);

CREATE OR REPLACE FUNCTION billing.bulk_discount(quantity integer)
RETURNS numeric
LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
  IF quantity >= 100 THEN
    RETURN 0.20;
  END IF;
  RETURN 0.10;
END
$$;

-- What an order costs before tax.
CREATE OR REPLACE FUNCTION billing.order_total(order_id integer)
RETURNS numeric
LANGUAGE plpgsql STABLE AS $$
DECLARE
  item record;
  discount numeric := 0;
  total numeric(12, 2) := 0;
BEGIN
  FOR item IN
    SELECT l.product, l.quantity, l.unit_price
    FROM billing.order_lines AS l
    WHERE l.order_id = order_total.order_id
    ORDER BY l.line_no
  LOOP
    IF item.quantity >= 10 THEN
      discount := billing.bulk_discount(item.quantity);
    END IF;
    total := total + item.quantity * item.unit_price * (1 - discount);
  END LOOP;
  RETURN total;
END
$$;

-- Invoices an order. Step into the INSERT to reach the trigger.
CREATE OR REPLACE FUNCTION billing.bill_order(order_id integer, issued_on date DEFAULT current_date)
RETURNS billing.invoices
LANGUAGE plpgsql AS $$
DECLARE
  purchase billing.orders%ROWTYPE;
  customer billing.customers%ROWTYPE;
  invoice billing.invoices%ROWTYPE;
  net numeric;
BEGIN
  SELECT * INTO purchase FROM billing.orders AS o WHERE o.id = order_id;
  IF NOT FOUND THEN
    RAISE EXCEPTION 'order % does not exist', order_id USING HINT = 'The example orders are 1 and 2.';
  END IF;
  SELECT * INTO customer FROM billing.customers AS c WHERE c.id = purchase.customer_id;

  net := billing.order_total(order_id);
  INSERT INTO billing.invoices
  VALUES (order_id, issued_on, net, net * customer.tax_rate)
  RETURNING * INTO invoice;

  RAISE NOTICE 'billed % to %', invoice.total, customer.name;
  RETURN invoice;
END
$$;

-- Completes a new invoice and adds it to what the customer owes.
CREATE OR REPLACE FUNCTION billing.post_invoice()
RETURNS trigger
LANGUAGE plpgsql AS $$
BEGIN
  NEW.total := NEW.net + NEW.tax;
  UPDATE billing.customers AS c
  SET balance = c.balance + NEW.total
  FROM billing.orders AS o
  WHERE o.id = NEW.order_id AND c.id = o.customer_id;
  RETURN NEW;
END
$$;

CREATE TRIGGER post_invoice
BEFORE INSERT ON billing.invoices
FOR EACH ROW EXECUTE FUNCTION billing.post_invoice();

INSERT INTO billing.customers (id, name, tax_rate) VALUES
  (1, 'Harbour Café', 0.200),
  (2, 'Corner Bakery', 0.055);

INSERT INTO billing.orders (id, customer_id, delivery) VALUES
  (1, 1, '{"address": {"street": "4 Quay Road", "floor": 0}, "days": ["Mon", "Thu"]}'),
  (2, 2, '{"collect": true}');

INSERT INTO billing.order_lines (order_id, line_no, product, quantity, unit_price) VALUES
  (1, 1, 'grinder', 10, 40.00),
  (1, 2, 'kettle', 2, 25.00),
  (2, 1, 'scale', 1, 30.00),
  (2, 2, 'filter', 100, 0.50);
