import assert from 'node:assert/strict';
import { loadCatalog } from '../../src/database/catalog';
import { currentStamp } from '../../src/database/catalog-changes';
import { objectsIn } from '../../src/language/names/meaning';
import { createDatabase } from '../support/cluster';

describe("the server's catalog", () => {
  let database, reader, catalog;
  const pairs = (columns) => columns.map(({ name, type }) => `${name} ${type}`);

  before(async () => {
    database = await createDatabase({ extension: false });
    await database.query(`
      CREATE SCHEMA "Shop";
      CREATE TYPE "Shop".state AS ENUM ('new', 'paid');
      ALTER TYPE "Shop".state ADD VALUE 'held' BEFORE 'paid';
      CREATE TYPE pair AS (a int, b text);
      CREATE DOMAIN sound_pair AS pair;
      CREATE TABLE "Shop".orders (id int, gone int, total numeric(10,2), states "Shop".state[], constructor text);
      ALTER TABLE "Shop".orders DROP gone;
      COMMENT ON TABLE "Shop".orders IS 'What was bought';
      COMMENT ON COLUMN "Shop".orders.total IS 'With tax';
      CREATE VIEW orders AS SELECT 1 AS hidden;
      CREATE FUNCTION f(int, OUT sum int, b text DEFAULT 'x', VARIADIC c int[] DEFAULT '{}') LANGUAGE sql AS 'SELECT 1';
      CREATE FUNCTION f() RETURNS TABLE (n int) LANGUAGE sql AS 'SELECT 1';
      CREATE FUNCTION audit() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN END';
      CREATE TABLE parted (id int) PARTITION BY LIST (id);
      CREATE TABLE part PARTITION OF parted DEFAULT;
      CREATE TRIGGER a AFTER INSERT ON "Shop".orders FOR EACH ROW EXECUTE FUNCTION audit();
      CREATE TRIGGER a AFTER INSERT ON parted FOR EACH ROW EXECUTE FUNCTION audit();
      CREATE TEMP TABLE scratch (id int)`);
    reader = await database.connect('catalog_reader');
    await reader.query(`SET search_path = "$user", planned, "Shop", public`);
    catalog = await loadCatalog(reader);
  });

  it('follows the search path, which may name a schema that is not there yet', () => {
    assert.deepEqual(catalog.searchPath, ['pg_temp', 'pg_catalog', 'planned', 'Shop', 'public']);
    assert.equal(catalog.relation('orders').schema, 'Shop');
    assert.equal(catalog.relation('orders', 'public').kind, 'view');
    assert.equal(objectsIn(catalog, 'relations', undefined, (name) => name === 'orders').length, 1);
    assert.deepEqual(catalog.schemas().sort(), ['Shop', 'information_schema', 'pg_catalog', 'public']);
  });

  it('gives a role with no privileges the columns and comments', () => {
    const { columns, comment } = catalog.relation('orders');
    assert.deepEqual(pairs(columns), [
      'id integer',
      'total numeric(10,2)',
      'states "Shop".state[]',
      'constructor text',
    ]);
    assert.deepEqual(
      columns.map((each) => each.comment),
      [undefined, 'With tax', undefined, undefined],
    );
    assert.equal(comment, 'What was bought');
  });

  it('has types, without those of rows and arrays', () => {
    assert.deepEqual(catalog.type('state').labels, ['new', 'held', 'paid']);
    assert.deepEqual(pairs(catalog.fieldsOf('sound_pair')), ['a integer', 'b text']);
    assert.deepEqual(
      objectsIn(catalog, 'types', 'public')
        .map(({ name }) => name)
        .sort(),
      ['pair', 'sound_pair'],
    );
  });

  it('has overloads with their modes and defaults', () => {
    const shown = catalog.routines('f').map(({ parameters, returns }) => {
      const list = parameters.map((each) => [each.mode, each.name, each.type, each.default].filter(Boolean).join(' '));
      return `${list.join(', ')} -> ${returns}`;
    });
    assert.deepEqual(shown.sort(), [
      "in integer, out sum integer, in b text 'x'::text, variadic c integer[] '{}'::integer[] -> integer",
      'table n integer -> TABLE(n integer)',
    ]);
  });

  it('knows the tables of a trigger function, without their partitions', () => {
    assert.deepEqual(
      catalog.triggerTables('audit').map(({ name }) => name),
      ['orders', 'parted'],
    );
  });

  for (const [sql, changes] of [
    ['CREATE TABLE t (a int)', true],
    ['ALTER TABLE t RENAME a TO b', true],
    ['ALTER TABLE t RENAME TO u', true],
    ['ALTER TABLE u SET SCHEMA "Shop"', true],
    ["COMMENT ON COLUMN part.id IS 'x'", true],
    [`ALTER TYPE "Shop".state RENAME VALUE 'new' TO 'open'`, true],
    ["CREATE OR REPLACE FUNCTION f() RETURNS TABLE (n int) LANGUAGE sql AS 'SELECT 2'", true],
    ['DROP TRIGGER a ON parted', true],
    ['INSERT INTO "Shop".u VALUES (1); TRUNCATE "Shop".u; ANALYZE "Shop".u', false],
    ['CREATE TEMP TABLE more (id int PRIMARY KEY, note text)', false],
  ]) {
    it(`${changes ? 'notices' : 'ignores'} ${sql}`, async () => {
      const before = await currentStamp(reader);
      await database.query(sql);
      assert.equal((await currentStamp(reader, before)).fingerprint !== before.fingerprint, changes);
    });
  }
});
