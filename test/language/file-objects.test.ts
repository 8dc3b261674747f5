import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { Catalog, CatalogLayer } from '../../src/language/catalog';
import { SqlDocument } from '../../src/language/document';
import { objectsIn } from '../../src/language/names/meaning';
import { catalogWith } from './shop';

const catalogOf = (sql, base?) => catalogWith(new SqlDocument(sql), 'file:///a.sql', base);
const shown = (columns) => columns?.map(({ name, type }) => `${name} ${type}`.trim()).join(', ');

function check(sql, expected, base?) {
  assert.equal(shown(catalogOf(sql, base).fieldsOf('t')), expected);
}

describe('objects that files define', () => {
  for (const [sql, expected] of [
    [
      'CREATE TABLE t (id serial PRIMARY KEY, "N" numeric(10, 2) NOT NULL, CHECK (id > 0))',
      'id integer, N numeric(10, 2)',
    ],
    [
      'create unlogged table if not exists T (at timestamp with time zone default now())',
      'at timestamp with time zone',
    ],
    ['CREATE TABLE t (exclude int[], EXCLUDE USING gist (a WITH =), CONSTRAINT c UNIQUE (a))', 'exclude int[]'],
    ['CREATE TEMP TABLE t (a int) ON COMMIT DROP; DROP TABLE t', 'a int'],
    ['CREATE TABLE @extschema@.t (a int)', 'a int'],
    ['CREATE TABLE :"schema".t (a int)', 'a int'],
    ['CREATE TABLE t (a int, b', 'a int, b'],
    ['CREATE TABLE p (a int); CREATE TABLE t (LIKE p INCLUDING ALL, b text)', 'a int, b text'],
    ['CREATE TABLE p (a int); CREATE TABLE t (a int, b text) INHERITS (p)', 'a int, b text'],
    ['CREATE TABLE p (a int); CREATE TABLE t PARTITION OF p (a NOT NULL) DEFAULT', 'a int'],
    ['CREATE VIEW t AS SELECT DISTINCT o.a, b c, sum(x), 1 AS d, e::text, f(1) g FROM o', 'a, c, sum, d, e, g'],
    ['CREATE MATERIALIZED VIEW t (x) AS WITH w AS (SELECT 1 z) SELECT a, b FROM w', 'x, b'],
    ['CREATE TABLE t AS SELECT a WITH NO DATA', 'a'],
    [
      'CREATE TABLE t (a int, b int); ALTER TABLE ONLY t ADD c text, DROP COLUMN b, ALTER a TYPE int8 USING a',
      'a int8, c text',
    ],
    ['CREATE TABLE s (a int); ALTER TABLE s RENAME a TO b; ALTER TABLE s RENAME TO t', 'b int'],
    ['CREATE TABLE t (a int); ALTER TABLE t ADD CONSTRAINT c CHECK (a > 0), ADD PRIMARY KEY (a)', 'a int'],
    ['CREATE TYPE p AS (a int); ALTER TYPE p ADD ATTRIBUTE b text; CREATE DOMAIN t AS p NOT NULL', 'a int, b text'],
    ['CREATE DOMAIN t AS t', undefined],
    ['SET search_path = other; CREATE TABLE t (a int)', undefined],
  ]) {
    it(sql, () => check(sql, expected));
  }

  it('says when a view has columns that it cannot name', () => {
    assert.equal(catalogOf('CREATE VIEW t AS SELECT o.*, a FROM o').relation('t').partial, true);
  });

  it("lies over the server's objects and leaves them as they are", () => {
    const origin = { kind: 'server', oid: 1 };
    const columns = [
      { name: 'a', type: 'integer' },
      { name: 'later', type: 'text' },
    ];
    const parameters = [{ mode: 'in', type: 'character varying[]' }];
    const server = new Catalog([
      new CatalogLayer([
        { kind: 'table', schema: 'public', name: 't', columns, origin },
        { kind: 'function', schema: 'public', name: 'f', parameters, origin },
      ]),
    ]);
    check('CREATE TABLE t (a bigint, b date)', 'a bigint, b date, later text', server);
    check('ALTER TABLE t ADD b date', 'a integer, later text, b date', server);
    check('', 'a integer, later text', server);
    const origins = (types) =>
      objectsIn(catalogOf(`CREATE FUNCTION f(${types}) RETURNS int RETURN 1`, server), 'functions', undefined).map(
        (each) => each.origin?.kind,
      );
    assert.deepEqual(origins('names VARCHAR(5) ARRAY, OUT n int'), ['file']);
    assert.deepEqual(origins('varchar'), ['file', 'server']);
  });

  it('reads enums, triggers and comments', () => {
    const catalog = catalogOf(`
      CREATE TYPE e AS ENUM ('it''s', 'b'); ALTER TYPE e ADD VALUE IF NOT EXISTS 'c';
      CREATE TABLE s.t (a int); COMMENT ON COLUMN s.t.a IS 'The a';
      CREATE FUNCTION f(int) RETURNS int RETURN 1; CREATE FUNCTION f() RETURNS trigger AS '';
      COMMENT ON FUNCTION f() IS $$Audits$$;
      CREATE CONSTRAINT TRIGGER g AFTER UPDATE OF a ON s.t FOR EACH ROW WHEN (true) EXECUTE PROCEDURE f()`);
    assert.deepEqual(catalog.type('e').labels, ["it's", 'b', 'c']);
    assert.deepEqual(
      catalog.triggerTables('f').map(({ columns }) => columns[0].comment),
      ['The a'],
    );
    assert.deepEqual(
      catalog.routines('f').map(({ comment }) => comment),
      [undefined, 'Audits'],
    );
  });

  it('gives the same statements and objects after any edits as when read afresh', () => {
    const source = `SET search_path = a;\n\\set x 1\nCOPY t FROM stdin; SELECT 1;\n1;\n\\.\nSELECT 'a'\n\\echo hi\n, 2 \\g\n${readFileSync('examples/stock.sql', 'utf8')}
      CREATE VIEW v (a) AS SELECT f(1) g, *; ALTER TABLE v ADD b int, RENAME a TO c; COMMENT ON COLUMN v.c IS 'x';`;
    const inserted = fc.constantFrom('', ';', '$$', "'", '/*', '--', '\n', '(', ')', ',', '.', '\\', 'x', 'RESET ALL;');
    const edit = fc.tuple(fc.oneof(fc.nat(120), fc.nat(source.length)), fc.oneof(fc.nat(2), fc.nat(200)), inserted);
    const summary = (document) => ({
      statements: document.statements.map(({ analysis, ...place }) => ({ ...place, text: analysis.text })),
      layer: catalogWith(document, 'file:///a.sql').layers[0],
    });
    const property = fc.property(fc.array(edit, { maxLength: 5 }), (edits) => {
      let document = new SqlDocument(source);
      for (const [at, length, text] of edits) {
        document = new SqlDocument(document.text.slice(0, at) + text + document.text.slice(at + length), document);
        assert.deepEqual(summary(document), summary(new SqlDocument(document.text)));
      }
    });
    fc.assert(property, { seed: 1, numRuns: Number(process.env.RUNS ?? 200) });
  });

  it('analyses only the statement that was edited', () => {
    const before = new SqlDocument('SELECT 1; SELECT 2; SELECT 3;');
    const after = new SqlDocument('SELECT 1; SELECT 22; SELECT 3;', before);
    const kept = after.statements.map(({ analysis }, index) => analysis === before.statements[index].analysis);
    assert.deepEqual(kept, [true, false, true]);
  });
});
