import assert from 'node:assert/strict';
import { createDatabase, type TestDatabase } from '../support/cluster';
import { lines, projectOf, runAll, runOne } from './project';

const define = (name: string, ...body: string[]) =>
  lines(`CREATE FUNCTION ${name}() RETURNS SETOF text LANGUAGE plpgsql AS $$ BEGIN`, ...body, 'END $$;');
const announcing = (name: string) => define(name, `RAISE NOTICE '${name}';`);
const noticesIn = (output: string) => output.match(/(?<=^NOTICE: {2}).*/gm);

describe('a pgTAP test function', () => {
  let database: TestDatabase;
  before(async () => {
    database = await createDatabase({ extension: false });
    await database.query(`
      CREATE EXTENSION pgtap;
      CREATE TABLE pets (name text UNIQUE DEFERRABLE INITIALLY DEFERRED);
      CREATE SCHEMA deployed;
      ${announcing('deployed.setup_on_server')}
      ${define('deployed.test_stale', 'RETURN NEXT fail();')}`);
  });

  it("runs the file's text alone and is rolled back, before deferred constraints are checked", async () => {
    const body = ["INSERT INTO pets VALUES ('Rex'), ('Rex');", 'RETURN NEXT is(count(*), 2::bigint) FROM pets;'];
    const project = await projectOf({ 'a.sql': define('test_one', ...body) + define('deployed.test_stale', ...body) });
    const { test_one, test_stale } = await runAll(database.url, project);
    assert.deepEqual([test_one.status, test_stale.status], ['passed', 'passed']);
    assert.equal(
      (await database.query("SELECT FROM pets UNION ALL SELECT FROM pg_proc WHERE proname = 'test_one'")).rowCount,
      0,
    );
  });

  it('has the fixtures of its schema, from any file and the server, in the order of runtests()', async () => {
    const fixtures = ['shutdown', 'teardown', 'setup_z', 'setup_a', 'startup'].map((it) =>
      announcing(`deployed.${it}`),
    );
    const test = define('deployed.test_order', "RAISE NOTICE 'test'; RETURN NEXT pass();");
    const files = { 'fixtures.sql': lines(...fixtures, announcing('other.setup')), 'test.sql': test };
    const { output } = await runOne(database.url, files);
    const real = await runOne(database.url, {
      't.sql': "\\ir all.psql\nSELECT * FROM runtests('deployed', '^test_order');",
      'all.psql': lines(...fixtures, test),
    });
    assert.equal(noticesIn(output)?.length, 7);
    assert.deepEqual(noticesIn(output), noticesIn(real.output));
  });

  it('shows each failure at its line, in loops and branches too', async () => {
    const test = define(
      'Checks.TEST_lines',
      "IF false THEN RETURN NEXT fail('never runs'); END IF;",
      'FOR n IN 1 .. 3 LOOP',
      "  RETURN NEXT isnt(n, 2, format('round %s', n));",
      'END LOOP;',
      "RETURN NEXT is(1, 2, 'one is two');",
      "RETURN NEXT has_table('cats');",
    );
    const { status, headlines, problems } = await runOne(database.url, test);
    assert.equal(status, 'failed');
    assert.deepEqual(headlines, [
      't/test.sql:4 round 2',
      't/test.sql:6 one is two',
      't/test.sql:7 Table cats should exist',
    ]);
    assert.deepEqual([problems[1].have, problems[1].want], ['1', '2']);
  });

  it('shows an error where it passed through the test, and has the routines of its file that it needs', async () => {
    const text = lines(
      define('explode', 'PERFORM 1 / 0;'),
      define('unused', 'not even PL/pgSQL'),
      define('test_dies', 'RETURN NEXT pass();', 'PERFORM explode();'),
    );
    const { status, headlines, problems } = await runOne(database.url, text);
    assert.deepEqual([status, headlines], ['errored', ['t/test.sql:9 ERROR:  division by zero']]);
    assert.deepEqual(problems[0].stack, ['explode t/test.sql:2', 'test_dies t/test.sql:9']);
  });

  it('fails if it asserts nothing', async () => {
    const { headlines } = await runOne(database.url, define('test_idle', 'PERFORM pass();'));
    assert.deepEqual(headlines, ['t/test.sql:1 No assertion ran. Its result must be selected or returned.']);
  });

  it('has the stage that its file sets before runtests()', async () => {
    const text = lines(
      '\\set QUIET 1',
      'BEGIN; CREATE SCHEMA own; CREATE TABLE own.toys AS SELECT 1 AS id;',
      "CREATE FUNCTION own.test_in_sql() RETURNS SETOF text LANGUAGE sql AS $$ SELECT isnt_empty('TABLE own.toys') $$;",
      define('own.test_fails', 'RETURN NEXT fail();'),
      "SELECT * FROM runtests('own'::name); ROLLBACK;",
    );
    const { test_in_sql, test_fails } = await runAll(database.url, await projectOf({ 'own.sql': text }));
    assert.deepEqual([test_in_sql.status, test_fails.headlines], ['passed', ['own.sql:5 The assertion failed.']]);
  });

  it('is reported through a script that only calls runtests()', async () => {
    await database.query(`
      CREATE SCHEMA served;
      ${define('served.test_a', "RETURN NEXT pass(); RETURN NEXT is(1, 2, 'one is two');")}
      ${define('served.test_b', "RAISE 'on purpose';")}
      ${define('served.test_c', 'RETURN NEXT pass();')}`);
    const { status, problems } = await runOne(database.url, "SELECT * FROM runtests('served'::name);");
    assert.deepEqual([status, problems.length, problems[0].have, problems[0].want], ['failed', 2, '1', '2']);
    assert.match(problems[0].message, /^one is two\nIn served.test_a:/);
    assert.match(problems[1].message, /^served.test_b\nTest died: P0001: on purpose/);
  });
});
