import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { complete } from '../../src/language/features/completion';
import { hover, meaningsAt } from '../../src/language/features/hover';
import { signatureHelp } from '../../src/language/features/signature-help';
import { damaged, seeded, soup } from './arbitrary';
import { at, body, SHOP } from './shop';

describe('hover', () => {
  function check(marked: string, expected: string | undefined) {
    it(`gives ${expected ?? `nothing at ${/‸\S*/.exec(marked)}`}`, () => {
      const found = hover(...at(marked));
      const text = found?.help?.url.split('/').at(-1) ?? found?.sections.map(({ code }) => code).join('; ');
      assert.equal(text?.replace(/\s+/g, ' '), expected);
    });
  }

  check(body('RETURN ‸n;', 'n CONSTANT int := 1;'), 'n CONSTANT int := 1;');
  check(body('', '‸n int;'), 'n int;');
  check(body('RETURN wan‸ted;'), 'IN wanted integer');
  check(body('RETURN $1‸;'), 'IN wanted integer');
  check(body('FOR ‸i IN 1..2 LOOP END LOOP;'), 'i integer');
  check(body('FOR r IN SELECT total FROM orders LOOP RETURN ‸r.total; END LOOP;'), 'r record ( total numeric )');
  check(body('SELECT * INTO r FROM orders; RETURN r.‸total;'), 'public.orders.total numeric');
  check(body('UPDATE orders SET ‸total = 1;', 'total int;'), 'public.orders.total numeric');
  check(body('', 'o billing.‸invoices%ROWTYPE;'), 'TABLE billing.invoices ( number integer, due date )');
  check(body('', 's ‸status;'), "TYPE public.status AS ENUM ( 'new', 'paid' )");
  check('SELECT ‸i.due FROM billing.invoices i', 'i billing.invoices ( number integer, due date )');
  check(
    'INSERT INTO ‸orders (id) VALUES (1)',
    'TABLE public.orders ( id integer, customer_id integer, total numeric )',
  );
  check(
    'SELECT billing.‸charge(1)',
    'FUNCTION billing.charge(account integer, amount numeric DEFAULT 0) RETURNS boolean',
  );
  check('SELECT billing.charge(‸account => 1)', 'account integer');
  check('CALL ‸purge(1, NULL)', 'PROCEDURE public.purge(days integer, OUT purged integer)');
  check(body('‸RAISE;'), 'plpgsql-errors-and-messages.html');
  check(body('‸PERFORM 1;'), 'plpgsql-statements.html');
  check(body('FOR r IN ‸SELECT 1 LOOP END LOOP;'), 'sql-select.html');
  check('DO $$ ‸BEGIN END $$', 'plpgsql-structure.html');
  check('‸BEGIN', 'sql-begin.html');
  check(body('RETURN ‸CASE WHEN true THEN 1 END;'), undefined);
  check('UPDATE orders ‸SET id = 1', undefined);
  check('SELECT ‸nobody.id', undefined);
  check("SELECT '‸orders'", undefined);
});

describe('go to definition', () => {
  /** `→` marks where the name is introduced. */
  function check(title: string, marked: string) {
    it(`finds ${title}`, () => {
      const [meaning] = meaningsAt(...at(marked.replace('→', '')));
      const span = meaning?.span ?? (meaning?.origin?.kind === 'file' ? meaning.origin.span : undefined);
      assert.equal(span?.start, marked.replace('‸', '').indexOf('→'));
    });
  }

  check('the innermost variable', body('DECLARE →r int; BEGIN ‸r := 1; END;'));
  check(
    'a hidden variable through its label',
    body('<<a>> DECLARE →x int; BEGIN DECLARE x int; BEGIN a.‸x := 1; END; END;'),
  );
  check('a variable between single quotes', "SELECT 1; DO 'DECLARE a text := ''''; →b int; BEGIN ‸b := 1; END'");
  check('a parameter', 'SELECT 1; CREATE FUNCTION g(a int, →b int) RETURNS int LANGUAGE sql AS $$ SELECT ‸b $$');
  check('a label', body('<<→again>> LOOP EXIT ‸again; END LOOP;'));
  check('a field in a select list', body('SELECT 1 AS →one INTO r; RETURN r.‸one;'));
  check('an alias', 'SELECT ‸o.id FROM orders →o');
  check('a CTE', 'WITH →orders AS (SELECT 1) SELECT * FROM ‸orders');
  check('a column', 'CREATE TABLE t (a int, →b int); SELECT ‸b FROM t');
  check('a table that the body creates', body('CREATE TEMP TABLE →t (a int); DELETE FROM ‸t;'));
});

describe('signature help', () => {
  /** The active parameter is in brackets. */
  function check(marked: string, expected: string | undefined) {
    it(marked.replace('\n', ' '), () => {
      const found = signatureHelp(...at(marked));
      const { label, parameters = [], active = 0 } = found?.signatures[found.active] ?? {};
      const { start, end } = parameters[active] ?? { start: 0, end: 0 };
      assert.equal(label && `${label.split('(')[0]}[${label.slice(start, end)}]`, expected);
    });
  }

  check('SELECT billing.charge(‸', 'charge[account integer]');
  check('SELECT billing.charge(1,‸)', 'charge[amount numeric DEFAULT 0]');
  check('SELECT billing.charge(amount => ‸)', 'charge[amount numeric DEFAULT 0]');
  check('SELECT billing.charge(amount := 1, ‸)', 'charge[account integer]');
  check('SELECT billing.charge((1 + coalesce(1, ‸', 'charge[account integer]');
  check('SELECT billing.charge(pay(1)‸, 2)', 'charge[account integer]');
  check('SELECT billing.charge(1, 2, ‸)', 'charge[]');
  check("SELECT pay(1, 'a', 'b, ‸c')", 'pay[VARIADIC notes text[]]');
  check('DO $$ BEGIN CALL purge(1, ‸\nEND $$', 'purge[OUT purged integer]');
  check('DO $$ BEGIN IF pay(‸', 'pay[what integer]');
  check('SELECT pay(1)‸', undefined);
  check('CREATE FUNCTION pay(‸', undefined);
});

describe('names in any text', () => {
  function askAll(marked: string) {
    const [document, offset, catalog] = at(marked);
    const { span = { start: offset, end: offset } } = complete(document, offset, catalog) ?? {};
    assert.ok(span.start <= offset && offset <= span.end + 1 && span.end <= document.text.length);
    hover(document, offset, catalog);
    signatureHelp(document, offset, catalog);
  }

  const QUERIES = body(
    `<<l>> FOR r IN WITH RECURSIVE a (n) AS (SELECT 1 UNION SELECT n FROM a) SELECT DISTINCT ON (n) a.*, (c.home).city,
       c.past[1] p, pay(what => r.n)::text FROM a JOIN (customers c CROSS JOIN LATERAL recent() x) ON true LOOP
       INSERT INTO orders AS o (id) VALUES (r.n) ON CONFLICT (id) DO UPDATE SET id = excluded.id RETURNING * INTO r;
       FETCH k INTO r; EXIT l WHEN r.id = b.id; END LOOP;`,
    'k CURSOR (i int) FOR SELECT r.* FROM "Odd Table"; a orders%ROWTYPE; b ALIAS FOR a;',
  );
  const EVERY_STATEMENT = `DO $body$${readFileSync(`${__dirname}/every-statement.plpgsql`, 'utf8')}$body$`;

  it('never fail at the edge of any word of a routine, whole or cut there', () => {
    for (const offset of new Set([...QUERIES.matchAll(/\b|[.(]/g)].map((match) => match.index + match[0].length))) {
      askAll(`${QUERIES.slice(0, offset)}‸`);
      askAll(`${QUERIES.slice(0, offset)}‸${QUERIES.slice(offset)}`);
    }
  });

  it('never fail on damaged text', () => {
    const texts = fc.oneof(
      soup,
      soup.map((text) => body(text)),
      ...[QUERIES, EVERY_STATEMENT, SHOP].map(damaged),
    );
    const property = fc.property(texts, fc.noBias(fc.nat()), (text, number) => {
      const offset = number % (text.length + 1);
      askAll(`${text.slice(0, offset)}‸${text.slice(offset)}`);
    });
    fc.assert(property, { ...seeded, numRuns: 500 });
  });

  const times = (count: number, part: (index: number) => string) =>
    Array.from({ length: count }, (_, at) => part(at)).join('');
  for (const [title, marked] of Object.entries({
    parentheses: `SELECT ${'pay('.repeat(5000)}‸`,
    subqueries: `SELECT s.‸ FROM ${'(SELECT * FROM '.repeat(5000)} orders ${') s'.repeat(5000)}`,
    'CTEs that double their columns': `WITH c0 AS (TABLE orders) ${times(500, (n) => `, c${n + 1} AS (SELECT *, * FROM c${n} a, c${n} b)`)} SELECT ‸ FROM c500, c40`,
    dots: `SELECT ${'a.'.repeat(5000)}‸`,
    joins: `SELECT s.‸ FROM (SELECT ${'total, '.repeat(100)} 1 FROM ${'orders, '.repeat(1000)} orders) s`,
    aliases: body('a200.‸', `a0 orders; ${times(200, (n) => `a${n + 1} ALIAS FOR a${n};`)}`),
    'records filled from themselves': body(`${'SELECT r.*, r.* INTO r;'.repeat(300)} r.‸`),
    blocks: body(`${'BEGIN '.repeat(5000)} r.‸`),
  })) {
    it(`come to an end on very many ${title}`, () => askAll(marked));
  }
});
