import assert from 'node:assert/strict';
import { createDatabase } from '../support/cluster';
import { can, debug, launch } from '../support/debuggee';

const setup = 'CREATE TABLE t (n integer)';
const kept = async (run) => (await run.database.query('SELECT n FROM t ORDER BY n')).rows.map(({ n }) => n);

describe('launching', () => {
  describe('the result', () => {
    it('is a value, and the work is rolled back', async () => {
      const run = await debug("BEGIN INSERT INTO t VALUES (1); RETURN 'done'; END", { setup });
      const { exitCode, output } = await run.finish();
      assert.equal(exitCode, 0);
      assert.match(output, /done[^]*Rolled back/);
      assert.deepEqual(await kept(run), []);
    });

    it('is none, and the work is committed on request', async () => {
      const run = await debug('BEGIN INSERT INTO t VALUES (1); END', { setup, launch: { transaction: 'commit' } });
      assert.match((await run.finish()).output, /no value[^]*Committed/);
      assert.deepEqual(await kept(run), [1]);
    });

    it('is rows with their columns', async () => {
      const run = await debug("BEGIN RETURN QUERY VALUES (1, 'a'), (2, NULL); END", {
        returns: 'TABLE (n int, s text)',
      });
      const [{ columns, rows }] = (await run.finish()).results;
      assert.deepEqual(columns, [
        { name: 'n', type: 'integer' },
        { name: 's', type: 'text' },
      ]);
      assert.deepEqual(rows, [
        ['1', 'a'],
        ['2', null],
      ]);
    });

    it('is an anonymous record', async () => {
      const run = await debug("BEGIN RETURN ROW(1, 'a'); END", { returns: 'record' });
      assert.deepEqual((await run.finish()).rows, [['(1,a)']]);
    });

    it('is capped, while the statement runs to its end', async () => {
      const sql = "SELECT nextval('s') FROM generate_series(1, 5000); SELECT currval('s')";
      const [capped, last] = (await (await launch({ sql }, { setup: 'CREATE SEQUENCE s' })).finish()).results;
      assert.deepEqual([capped.rows.length, capped.omittedRows, capped.commandTag], [1000, 4000, 'SELECT 5000']);
      assert.deepEqual(last.rows, [['5000']]);
    });
  });

  it('streams a notice before the statement ends', async () => {
    const run = await debug("BEGIN RAISE NOTICE 'early' USING HINT = 'a hint'; PERFORM pg_advisory_xact_lock(1); END");
    await run.database.query('SELECT pg_advisory_lock(1)');
    await run.go();
    await run.waitForOutput(/NOTICE: +early\nHINT: +a hint/);
    await run.database.query('SELECT pg_advisory_unlock(1)');
    assert.equal((await run.ended()).exitCode, 0);
  });

  it("shows an error's SQLSTATE, detail and hint, with a link to its line", async () => {
    const run = await debug(`
      BEGIN
        RAISE 'no stock' USING ERRCODE = 'P0042', DETAIL = 'Shelf 3', HINT = 'Order more';  -- @raise
      END`);
    const { exitCode, output } = await run.finish();
    assert.equal(exitCode, 1);
    assert.match(output, /no stock[^]*P0042[^]*Shelf 3[^]*Order more/);
    const { source, line } = run.client.bodies('output').find(({ category }) => category === 'stderr');
    assert.deepEqual({ path: source.path, line }, run.locate('raise'));
  });

  describe('a procedure that commits', () => {
    const schema = `
      CREATE PROCEDURE p() LANGUAGE plpgsql AS $$
      BEGIN
        INSERT INTO t VALUES (1);
        COMMIT;
        INSERT INTO t VALUES (2);  -- @committed
        ROLLBACK;
        INSERT INTO t VALUES (3);
      END $$;`;

    it('runs in commit mode', async () => {
      const run = await launch({ routine: 'p', transaction: 'commit' }, { setup, schema });
      await run.runTo('committed');
      assert.deepEqual(await kept(run), [1]);
      await run.finish();
      assert.deepEqual(await kept(run), [1, 3]);
    });

    it('runs from a DO block in commit mode', async () => {
      const sql = 'DO $$BEGIN CALL p(); COMMIT; END$$';
      const run = await launch({ sql, transaction: 'commit' }, { setup, schema });
      await run.finish();
      assert.deepEqual(await kept(run), [1, 3]);
    });

    it('otherwise fails with advice, and keeps nothing', async () => {
      const run = await launch({ routine: 'p' }, { setup, schema });
      const { exitCode, output } = await run.finish();
      assert.equal(exitCode, 1);
      assert.match(output, /"transaction": "commit"/);
      assert.deepEqual(await kept(run), []);
    });
  });

  describe('triggers', () => {
    const schema = `
      CREATE FUNCTION on_change() RETURNS trigger LANGUAGE plpgsql AS $$
      BEGIN
        RETURN NEW;  -- @trigger
      END $$;
      CREATE FUNCTION on_ddl() RETURNS event_trigger LANGUAGE plpgsql AS $$
      BEGIN
        RAISE NOTICE 'ddl';  -- @event
      END $$;`;

    it('stops in statement, row and deferred triggers, in their order', async () => {
      const triggers = `
        CREATE TRIGGER each_statement BEFORE INSERT ON t EXECUTE FUNCTION on_change();
        CREATE TRIGGER each_row BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION on_change();
        CREATE CONSTRAINT TRIGGER at_end AFTER INSERT ON t INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION on_change();`;
      const run = await launch({ sql: 'INSERT INTO t VALUES (1)' }, { setup, schema: schema + triggers });
      await run.breakAt('trigger');
      for (const name of ['each_statement', 'each_row', 'at_end']) {
        await run.continue();
        if (can.specialVariables) assert.equal(await run.hover('TG_NAME'), `'${name}'`);
      }
      assert.match((await run.finish()).output, /INSERT 0 1[^]*Rolled back/);
    });

    it('stops in an event trigger', async () => {
      const trigger =
        "CREATE EVENT TRIGGER e ON ddl_command_end WHEN TAG IN ('CREATE TABLE') EXECUTE FUNCTION on_ddl()";
      const run = await launch({ sql: setup }, { schema: schema + trigger });
      await run.runTo('event');
      if (can.specialVariables) assert.equal(await run.hover('TG_TAG'), "'CREATE TABLE'");
    });
  });

  it('fails on a deferred constraint, as a commit would', async () => {
    const fixture = { setup: 'CREATE TABLE t (n integer UNIQUE INITIALLY DEFERRED)' };
    const { exitCode, output } = await (await launch({ sql: 'INSERT INTO t VALUES (1), (1)' }, fixture)).finish();
    assert.equal(exitCode, 1);
    assert.match(output, /23505/);
  });

  describe('a program', () => {
    const program = [
      '\\set ON_ERROR_STOP on',
      'BEGIN;',
      'COPY t FROM stdin;',
      '1',
      '\\.',
      'COMMIT;',
      'DO $$',
      'BEGIN',
      '  INSERT INTO t VALUES (2);  -- @block',
      'END $$;',
      '\\echo größe',
      'SELECT sum(n) FROM t',
    ].join('\r\n');

    it('stops in its DO block, and its COMMIT keeps nothing', async () => {
      const run = await launch({ program: 'run.sql' }, { setup, files: { 'run.sql': `\uFEFF${program}` } });
      await run.runTo('block');
      const { rows, output } = await run.finish();
      assert.deepEqual(rows, [['3']]);
      assert.match(output, /größe/);
      assert.deepEqual(await kept(run), []);
    });

    it('commits as psql would on request', async () => {
      const files = { 'run.sql': Buffer.from(`\uFEFF${program}`, 'utf16le') };
      const run = await launch({ program: 'run.sql', transaction: 'commit' }, { setup, files });
      await run.finish();
      assert.deepEqual(await kept(run), [1, 2]);
    });
  });

  it('works in a database that is not UTF-8', async () => {
    const database = await createDatabase({ encoding: 'LATIN1' });
    const options = { database, parameters: 'größe text', launch: { args: { größe: 'é' } } };
    const run = await debug('BEGIN RETURN größe || octet_length(größe); END', options);
    assert.deepEqual((await run.finish()).rows, [['é1']]);
  });
});
