import assert from 'node:assert/strict';
import { complete } from '../../src/language/features/completion';
import { MAX_OBJECTS } from '../../src/language/names/meaning';
import { READ_AHEAD } from '../../src/language/names/site';
import { at, body } from './shop';

const ORDER = 'id, customer_id, total';
const CUSTOMER = 'id, name, home, past';
const ADDRESS = 'street, city';

/** `expected` is the whole list, or its start if it ends with `...`. */
function check(marked: string, expected: string) {
  it(marked.replace(/^CREATE FUNCTION f\(wanted.*|END \$\$ LANGUAGE plpgsql;$/g, '').replace(/\s+/g, ' '), () => {
    const texts = complete(...at(marked))?.items.map(({ text }) => text) ?? [];
    const shown = expected.endsWith('...') ? [...texts.slice(0, expected.split(', ').length - 1), '...'] : texts;
    assert.equal(shown.join(', '), expected);
  });
}

describe('completion', () => {
  describe('of fields', () => {
    check(body('FOR r IN SELECT * FROM orders LOOP\n r.‸\n END LOOP;'), ORDER);
    check(body('FOR r IN SELECT * FROM orders LOOP IF r.‸ END LOOP;'), ORDER);
    check(body("FOR r IN SELECT * FROM orders LOOP RAISE NOTICE '%', R.T‸; END LOOP;"), 'total');
    check(
      body('SELECT o.id, c.name who, count(*), 1 + 1, total::text, 2 AS two INTO r FROM orders o, customers c; r.‸'),
      'id, who, count, total, two',
    );
    check(body('SELECT INTO STRICT r c.* FROM orders o, customers c; r.home.‸'), ADDRESS);
    check(body('SELECT DISTINCT ON (id) total FROM orders INTO r; r.‸'), 'total');
    check(body('SELECT * INTO r FROM orders; SELECT * INTO r FROM customers; r.‸; SELECT 1 x INTO r;'), CUSTOMER);
    check(body('SELECT * INTO r FROM orders; DECLARE r record; BEGIN SELECT 1 x INTO r; END; r.‸'), ORDER);
    check(body('SELECT * INTO r FROM orders; SELECT r.‸ INTO r FROM customers;'), ORDER);
    check(body('INSERT INTO orders SELECT 1 FROM customers RETURNING * INTO r; r.‸'), ORDER);
    check(body('DELETE FROM orders RETURNING total INTO r; r.‸'), 'total');
    check(body('FOR x IN c LOOP x.‸ END LOOP;', 'c CURSOR FOR SELECT * FROM orders;'), ORDER);
    check(body('FETCH c INTO r; r.‸', 'c CURSOR FOR SELECT * FROM orders;'), ORDER);
    check(body('OPEN c FOR SELECT * FROM sales(); FETCH c INTO r; r.‸', 'c refcursor;'), 'day, sold');
    check(body('FOREACH r IN ARRAY $2.past LOOP r.‸ END LOOP;'), ADDRESS);
    check(body('r := o; r.‸', 'o orders;'), ORDER);
    check(body("SELECT * INTO r FROM orders; EXECUTE 'x' INTO r; r.‸"), '');
    check(body('o.‸', 'o billing.invoices%ROWTYPE;'), 'number, due');
    check(body('a.‸', 'a customers.home%TYPE;'), ADDRESS);
    check(body('b.‸', 'a address; b a%TYPE;'), ADDRESS);
    check(body('RETURN a[1].‸', 'a address[];'), ADDRESS);
    check(body('RETURN (c.home).‸', 'c ALIAS FOR $2;'), ADDRESS);
    check(body('RETURN (recent()).‸'), ORDER);
    check('CREATE OR REPLACE FUNCTION audit() RETURNS trigger AS $$ BEGIN NEW.‸', `${ORDER}, number, due`);
    check("DO 'DECLARE o orders; BEGIN RAISE ''%'', o.‸; END'", ORDER);
    check('DO $x$ DECLARE r record; BEGIN FOR r IN TABLE orders LOOP r.‸', ORDER);
    check(body('CREATE TEMP TABLE t (a int, b int); SELECT t.‸ FROM t;'), 'a, b');
  });

  describe('in PL/pgSQL', () => {
    check(body('DECLARE inner_one int; BEGIN r := ‸; END;'), 'inner_one, r, wanted, $2, FOUND, ...');
    check(body('DECLARE gone int; BEGIN END; r := go‸'), '');
    check(body('FOR idx IN 1..2 LOOP r := id‸ END LOOP;'), 'idx');
    check(body('‸'), 'IF, RETURN, ...');
    check(body('perf‸'), 'perform');
    check(body('IF true ‸'), 'THEN, ...');
    check(body('<<rows>> LOOP EXIT ‸; END LOOP;'), 'WHEN, rows, f');
    check(body('<<b>> DECLARE x int; BEGIN b.‸ END;'), 'x');
    check(body('RETURN f.w‸'), 'wanted');
    check(body('LOOP END ‸'), 'IF, LOOP, CASE, ...');
    check(body('NULL; EXCEPTION WHEN uniq‸'), 'unique_violation');
    check(body('NULL; EXCEPTION WHEN others THEN NULL; WHEN no_data OR division‸ THEN'), 'division_by_zero');
    check(body('NULL; EXCEPTION WHEN ‸'), 'OTHERS, ...');
    check(body('NULL; EXCEPTION WHEN others THEN RETURN sqle‸'), 'SQLERRM');
    check(body('GET DIAGNOSTICS r = ‸;'), 'ROW_COUNT, PG_CONTEXT, PG_ROUTINE_OID');
    check(body('GET STACKED DIAGNOSTICS r = M‸'), 'MESSAGE_TEXT');
    check(body("RAISE 'x' USING H‸"), 'HINT');
    check(body('RAISE W‸'), 'WARNING, ...');
    check(body('OPEN ‸', 'c refcursor; d ALIAS FOR c;'), 'c, d, ...');
    check(body('IF true THEN END ‸\nRETURN;'), 'IF, ...');
    check(body('SELECT 1 INTO ‸ FROM orders;'), 'r, wanted, ...');
    check(body('CALL p‸'), 'purge, public');
    check(body('r := tg_‸'), '');
    check('CREATE FUNCTION t() RETURNS trigger AS $$ BEGIN IF tg_o‸', 'TG_OP');
    check('CREATE FUNCTION t() RETURNS event_trigger AS $$ BEGIN IF tg_‸', 'TG_EVENT, TG_TAG');
    check(body('', 'x ‸'), 'integer, text, ...');
    check(body('', 'x a‸;'), 'address, alias for');
    check(body('', 'x billing.‸'), 'invoices');
    check(body('', 'x orders.‸'), ORDER);
    check(body('', 'x orders%‸'), 'TYPE, ROWTYPE');
    check(body('', 'x int := wa‸'), 'wanted');
    check(body('PERFORM ‸ FROM orders;'), `${ORDER}, r, ...`);
  });

  describe('in SQL', () => {
    check('‸', 'SELECT, ...');
    check('SELECT 1;\n‸\nSELECT 2;', 'SELECT, ...');
    check('SELECT ‸ FROM orders', `${ORDER}, orders, ...`);
    check('SELECT * FROM ‸', 'customers, orders, "Odd Table", ...');
    check('SELECT * FROM orders o ‸', 'WHERE, JOIN, ...');
    check('SELECT * ‸', 'FROM, ...');
    check('SELECT * FROM billing.‸', 'invoices, charge');
    check('SELECT billing.‸', 'charge, invoices');
    check('SELECT * FROM inv‸', '');
    check('SET search_path = billing; SELECT * FROM inv‸', 'invoices');
    check('SELECT c.‸ FROM orders o LEFT JOIN customers AS c ON true', CUSTOMER);
    check('SELECT c.‸FROM (orders o JOIN customers c USING (id))', CUSTOMER);
    check('SELECT 1 FROM orders o JOIN customers c ON o.‸', ORDER);
    check('SELECT 1 FROM orders o WHERE EXISTS (SELECT FROM customers WHERE o.‸', ORDER);
    check('SELECT 1 FROM orders o, (SELECT o.‸) s', '');
    check('SELECT 1 FROM orders o, LATERAL (SELECT o.‸) s', ORDER);
    check('SELECT o.‸ FROM orders o UNION SELECT 1 FROM customers o', ORDER);
    check('SELECT s.‸ FROM (SELECT *, 1 AS one FROM orders) s (key)', 'key, customer_id, total, one');
    check('SELECT v.‸ FROM (VALUES (1, 2)) v', 'column1, column2');
    check('SELECT s.‸ FROM recent() WITH ORDINALITY s', `${ORDER}, ordinality`);
    check("SELECT j.‸ FROM json_to_record('') AS j (a int, b text)", 'a, b');
    check('WITH a AS (SELECT total FROM orders), b AS MATERIALIZED (SELECT * FROM a) SELECT b.‸ FROM b', 'total');
    check('WITH orders AS (SELECT *, 1 x FROM orders) SELECT o.‸ FROM orders o', `${ORDER}, x`);
    check('WITH RECURSIVE t (n) AS (SELECT 1 UNION ALL SELECT t.‸ FROM t) TABLE t', 'n');
    check('WITH big AS (SELECT 1) SELECT * FROM ‸', 'big, customers, ...');
    check('SELECT total AS sum FROM orders ORDER BY ‸', 'sum, id, ...');
    check('SELECT extract(year FROM d‸) FROM billing.invoices', 'due, ...');
    check('INSERT INTO orders (id, ‸', 'customer_id, total');
    check('INSERT INTO orders SELECT ‸ FROM customers', `${CUSTOMER}, customers, ...`);
    check('INSERT INTO orders VALUES (1) ON CONFLICT (id) DO UPDATE SET total = excluded.‸', ORDER);
    check('INSERT INTO orders VALUES (1) ON CONFLICT (‸', `${ORDER}, ...`);
    check('UPDATE ‸', 'customers, ...');
    check('UPDATE orders SET ‸ FROM customers', ORDER);
    check('UPDATE orders o SET total = 1, ‸', 'id, customer_id');
    check('DELETE FROM orders o USING customers c WHERE c.‸', CUSTOMER);
    check('MERGE INTO orders o USING customers c ON true WHEN MATCHED THEN UPDATE SET ‸', ORDER);
    check('MERGE INTO orders o USING customers c ON true WHEN NOT MATCHED THEN INSERT (id) VALUES (c.‸', CUSTOMER);
    check('SELECT 1::st‸', 'status');
    check('CREATE FUNCTION g(a add‸', 'address');
    check('ALTER TABLE ord‸', 'orders');
    check('CREATE INDEX ON ord‸', 'orders');
    check('SELECT DISTINCT ON (id) ‸ FROM orders', `${ORDER}, ...`);
    check('SELECT b.‸ FROM orders o, LATERAL (SELECT total) a, LATERAL (SELECT a.*) b', 'total');
    check('SELECT billing.charge(‸', 'account => , amount => , ...');
    check('SELECT billing.charge(amount => 1, a‸)', 'account => , array, ...');
    check('CREATE FUNCTION g(o orders) RETURNS int LANGUAGE sql AS $$ SELECT 1; SELECT o.‸ $$', ORDER);
    check('CREATE FUNCTION g(wanted int) RETURNS int BEGIN ATOMIC SELECT wa‸; END', 'wanted');
    check('CREATE TABLE fresh (a int); SELECT * FROM fr‸', 'fresh');
  });

  describe('of names that need quotes', () => {
    check('SELECT t.‸ FROM "Odd Table" t', `"Odd Name", "select", "it's"`);
    check('SELECT * FROM odd‸', '"Odd Table"');
    check('SELECT t."O‸ FROM "Odd Table" t', '"Odd Name"');
    check(`DO 'BEGIN PERFORM t.i‸ FROM "Odd Table" t; END'`, `"it''s"`);

    it('replaces the quotes that are there', () => {
      const { start, end } = complete(...at('SELECT * FROM "Odd‸" t'))!.span;
      assert.equal('SELECT * FROM "Odd" t'.slice(start, end), '"Odd"');
    });
  });

  describe('where there is no code', () => {
    check("SELECT 'a ‸'", '');
    check('SELECT 1.‸', '');
    check('-- a ‸\nSELECT 1', '');
    check(body('/* r.‸ */'), '');
    check('\\echo ‸', '');
    check('COPY orders FROM stdin;\n‸\n\\.\n', '');
    check('DO $$ ‸ $$ LANGUAGE plperl', '');
  });

  it('knows what was declared and filled far above, in a long routine', () => {
    const filler = 'PERFORM 1;\n'.repeat(READ_AHEAD / 5);
    const marked = body(`FOR r IN SELECT * FROM orders LOOP ${filler} r.‸; ${filler} END LOOP;`);
    assert.equal(
      complete(...at(marked))
        ?.items.map(({ text }) => text)
        .join(', '),
      ORDER,
    );
  });

  it('cuts a long list, says so, and keeps a name typed in full', () => {
    const tables = Array.from({ length: 2 * MAX_OBJECTS }, (_, index) => `CREATE TABLE t${index} ();`).join('');
    const { items, isIncomplete } = complete(...at(`${tables} CREATE TABLE t (); SELECT * FROM t‸`))!;
    assert.deepEqual([items.length, items.at(-1)?.label, isIncomplete], [MAX_OBJECTS + 1, 't', true]);
  });
});
