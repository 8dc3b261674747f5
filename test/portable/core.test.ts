import assert from 'node:assert/strict';
import { createDatabase, type TestDatabase } from '../support/cluster';
import { launchAsDev, plainDatabase, routinesOf } from './stage';

const schema = `
  CREATE FUNCTION f(n integer) RETURNS integer LANGUAGE plpgsql AS $$
  BEGIN
    RETURN n + 1; -- @in-f
  END $$;
  CREATE FUNCTION forever() RETURNS text LANGUAGE plpgsql AS $$
  BEGIN
    LOOP
      PERFORM 1; -- @round
    END LOOP;
  EXCEPTION WHEN query_canceled THEN
    RETURN 'cancelled';
  END $$;
  CREATE FUNCTION slowly(seconds float8) RETURNS bool STABLE LANGUAGE sql AS 'SELECT pg_sleep(seconds) IS NULL';
  CREATE FUNCTION dive(n integer) RETURNS integer LANGUAGE plpgsql AS $$
  BEGIN
    RETURN dive(n + 1) + 1; -- @down
  EXCEPTION WHEN statement_too_complex THEN
    RETURN 0; -- @bottom
  END $$;
  CREATE FUNCTION mimic(t text) RETURNS integer LANGUAGE plpgsql AS $$
  BEGIN
    RAISE INFO '1 0' USING ERRCODE = 'PGSTP';
    PERFORM f(length('PL/pgSQL, and
PL/pgSQL function mimic(text) line 4 at PERFORM
'));
    RESET ALL; -- @reset
    RETURN f(1);
  END $$;`;

let database: TestDatabase;

function launch(attributes: object) {
  return launchAsDev(attributes, '', { database, files: { 'schema.sql': schema } });
}

/** Cancels the debugged backend from another session, as soon as it is asleep. */
function cancelInSleep(where = database) {
  return where.query(`DO $$ BEGIN
    LOOP
      PERFORM pg_cancel_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND usename = 'dev' AND wait_event = 'PgSleep';
      EXIT WHEN FOUND;
      PERFORM pg_sleep(0.005), pg_stat_clear_snapshot();
    END LOOP;
  END $$`);
}

describe('The portable engine', () => {
  before(async () => {
    database = await plainDatabase();
    await database.query(`SET ROLE dev; ${schema}; RESET ROLE`);
    await database.query(`ALTER DATABASE ${database.name} SET max_stack_depth = '200kB'`);
  });

  for (const [kind, qualifier] of Object.entries({
    condition: { condition: 'slowly(1)' },
    logpoint: { logMessage: '{slowly(1)}' },
  })) {
    it(`passes on a cancel from outside that lands in a ${kind}`, async () => {
      const run = await launch({ sql: 'SELECT forever()' });
      await run.breakWith({ round: qualifier });
      await run.go();
      await cancelInSleep();
      assert.deepEqual((await run.ended()).rows, [['cancelled']]);
    });
  }

  it('pauses, and takes new breakpoints, while it is busy with a condition', async () => {
    const run = await launch({ sql: 'SELECT forever()' });
    await run.breakWith({ round: { condition: 'false' } });
    await run.go();
    const [{ id: threadId }] = await run.threads();
    for (let round = 0; round < 5; round++) {
      await run.client.request('pause', { threadId });
      assert.equal((await run.stopped()).reason, 'pause');
      await run.go();
      await run.breakWith({ round: {} });
      assert.equal((await run.stopped()).reason, 'breakpoint');
      await run.breakWith({ round: { condition: 'false' } });
      await run.go();
    }
  });

  it('stays stopped when a cancel from outside lands in what the user evaluates', async () => {
    const run = await launch({ sql: 'SELECT f(1)' });
    await run.runTo('in-f');
    await Promise.all([assert.rejects(run.evaluate('SELECT pg_sleep(60)', 'repl'), /cancel/), cancelInSleep()]);
    assert.deepEqual((await run.finish()).rows, [['2']]);
  });

  it('goes on when a resume overtakes an evaluation', async () => {
    const run = await launch({ sql: 'SELECT sum(f(n)) FROM generate_series(1, 60) n' });
    await run.breakAt('in-f');
    await run.go();
    for (let n = 1; n <= 60; n++) {
      await run.stopped();
      const [{ id: frameId }] = await run.stack();
      const expression = `SELECT pg_sleep(${(n % 8) / 2000})`;
      const evaluated = run.client
        .request('evaluate', { expression, context: n % 2 ? 'repl' : 'watch', frameId })
        .catch(() => undefined);
      await run.threads();
      await Promise.all([evaluated, run.go()]);
    }
    assert.deepEqual((await run.ended()).rows, [['1890']]);
  });

  it('lets a routine catch the end of the stack, and stops where there is room to', async () => {
    const run = await launch({ sql: 'SELECT dive(1) > 10' });
    await run.breakWith({ down: { logMessage: '{n + 1}' }, bottom: {} });
    assert.equal(await run.continue(), 'bottom');
    assert.equal((await run.evaluate('n > 10')).result, 'true');
    assert.doesNotMatch(run.output, /stack depth/);
    await run.breakWith({});
    assert.deepEqual((await run.finish()).rows, [['t']]);
  });

  it('is not misled by notices and SQL that look like its own, nor by RESET ALL', async () => {
    const run = await launch({ sql: "SELECT mimic('PL/pgSQL')" });
    await run.breakAt('in-f');
    await run.continue();
    assert.match(run.output, /INFO: +1 0/);
    assert.deepEqual([(await run.stack()).length, await run.hover('t', 1)], [2, "'PL/pgSQL'"]);
    assert.equal(await run.stepOut(), 'reset');
    assert.equal(await run.continue(), 'in-f');
    assert.equal(await run.hover('t', 1), "'PL/pgSQL'");
  });

  it("evaluates with a large value that was given to a caller's variable", async () => {
    const run = await launch({ sql: "SELECT mimic('')" });
    await run.runTo('in-f');
    await run.set('t', "repeat('x', 70000)", 1);
    assert.equal((await run.evaluate('length(t)', 'watch', 1)).result, '70000');
  });

  for (const transaction of ['rollback', 'commit']) {
    it(`stops after a script has changed its session, in a run set to ${transaction}`, async () => {
      const role = `${database.name}_${transaction}`;
      await database.query(`CREATE ROLE ${role} ROLE dev`);
      const sql = `
        BEGIN; SET TRANSACTION ISOLATION LEVEL SERIALIZABLE; SELECT f(1); ROLLBACK;
        RESET ALL; DISCARD TEMP; SET ROLE ${role}; SELECT f(2); RESET ROLE;
        DISCARD TEMP; BEGIN READ ONLY; SELECT 1; COMMIT;
        SELECT f(3)`;
      const run = await launch({ sql, transaction });
      await run.breakAt('in-f');
      for (const n of ['1', '2', '3']) {
        await run.continue();
        assert.equal(await run.hover('n'), n);
      }
      assert.deepEqual((await run.finish()).rows, [['4']]);
      assert.deepEqual(await routinesOf(database), run.before);
    });
  }

  it('commits nothing more once the control connection has died at a stop', async () => {
    await database.query('CREATE TABLE log (n integer); GRANT ALL ON log TO dev');
    const sql = 'INSERT INTO log VALUES (0); INSERT INTO log SELECT f(1); INSERT INTO log VALUES (3)';
    const run = await launch({ sql, transaction: 'commit' });
    await run.runTo('in-f');
    await database.query(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity
                           WHERE datname = current_database() AND query LIKE '/*pgstep:%'`);
    assert.match((await run.ended()).output, /connection to the server was lost/);
    assert.deepEqual((await database.query('TABLE log')).rows, [{ n: 0 }]);
    assert.deepEqual(await routinesOf(database), run.before);
  });

  it('has left nothing in the catalog when Stop ends a run that commits', async () => {
    const run = await launch({ sql: 'SELECT f(1)', transaction: 'commit' });
    await run.runTo('in-f');
    await run.client.request('terminate');
    assert.match((await run.ended()).output, /The open transaction was rolled back/);
    assert.deepEqual(await routinesOf(database), run.before);
  });

  it('cancels a stop that outlasts maxPause, with none of its own code in the error', async () => {
    const run = await launch({ sql: 'SELECT f(1)', maxPause: 0.2 });
    await run.breakAt('in-f');
    await run.go();
    await run.stopped();
    assert.match((await run.ended()).output, /57014\nCONTEXT: +PL\/pgSQL function f\(integer\) line 3 .*\nRolled back/);
  });

  it('fails the statement when a cancel from outside lands before it has begun', async () => {
    const own = await plainDatabase();
    const run = await launchAsDev({ sql: 'SELECT f(1)' }, schema, { database: own });
    await own.query(`
      CREATE FUNCTION doze() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(60); END';
      CREATE EVENT TRIGGER doze ON ddl_command_start EXECUTE FUNCTION doze()`);
    await run.go();
    await cancelInSleep(own);
    assert.match((await run.ended()).output, /ERROR: +canceling statement due to user request[^]*Rolled back/);
  });

  for (const encoding of ['LATIN1', 'SQL_ASCII']) {
    it(`reads and sets text in a ${encoding} database`, async () => {
      const encoded = await createDatabase({ encoding, extension: false });
      await encoded.urlFor('dev');
      const body = `CREATE FUNCTION é(t text) RETURNS text LANGUAGE plpgsql AS $$ BEGIN
        RETURN t || 'ü'; -- @here
      END $$`;
      const fixture = { database: encoded, setup: 'GRANT CREATE ON SCHEMA public TO dev' };
      const run = await launchAsDev({ sql: "SELECT é('ñ')" }, body, fixture);
      await run.runTo('here');
      assert.equal(await run.hover('t'), "'ñ'");
      await run.set('t', "'ß'");
      assert.deepEqual((await run.finish()).rows, [['ßü']]);
    });
  }
});
