import assert from 'node:assert/strict';
import { COMMIT_GUARD } from '../../src/engine/portable/runtime';
import { startProxy } from '../support/tcp-proxy';
import { backendGone, everReplaced, launchAsDev, plainDatabase, routinesOf } from './stage';

const schema = `
  CREATE TABLE log (n integer);
  CREATE FUNCTION f(n integer) RETURNS integer LANGUAGE plpgsql AS $$
  BEGIN
    INSERT INTO log VALUES (n);
    RETURN n + 1; -- @in-f
  END $$;
  CREATE PROCEDURE p() LANGUAGE plpgsql AS $$
  BEGIN
    PERFORM f(1);
    COMMIT;
    PERFORM f(2); -- @committed
  END $$;`;

type Run = Awaited<ReturnType<typeof launchAsDev>>;

async function assertUntouched(run: Run, logged: number[] = []) {
  await backendGone(run.database, run.threadId);
  assert.deepEqual(await routinesOf(run.database), run.before);
  assert.deepEqual((await run.database.query('SELECT ARRAY(TABLE log) AS log')).rows, [{ log: logged }]);
}

describe('The portable engine commits no rewritten code', () => {
  it('when the SQL says COMMIT, in any of its spellings', async () => {
    const sql =
      'SELECT f(1); COMMIT; BEGIN; SELECT f(2); END; BEGIN; SELECT f(3); COMMIT AND CHAIN; ROLLBACK; SELECT f(4)';
    const run = await launchAsDev({ sql }, schema);
    await run.breakAt('in-f');
    for (const n of ['1', '2', '3', '4']) {
      await run.continue();
      assert.equal(await run.hover('n'), n);
      assert.deepEqual(await routinesOf(run.database), run.before);
      await assert.rejects(run.evaluate('COMMIT', 'repl'));
    }
    assert.equal((await run.finish()).exitCode, 0);
    await assertUntouched(run);
  });

  it('when a COMMIT gets past the client', async () => {
    const database = await plainDatabase();
    const client = await database.connect('dev');
    await assert.rejects(client.query(`BEGIN; ${COMMIT_GUARD} ${schema} COMMIT`), /unsupported ON COMMIT/);
    assert.deepEqual(await routinesOf(database), []);
  });

  it('when a procedure commits in a run that is rolled back', async () => {
    const run = await launchAsDev({ routine: 'p' }, schema);
    await run.runTo('in-f');
    const { exitCode, output } = await run.finish();
    assert.equal(exitCode, 1);
    assert.match(output, /invalid transaction termination[^]*"transaction": "commit"/);
    await assertUntouched(run);
  });

  it('when a procedure commits in a run that commits, which debugs copies', async () => {
    const run = await launchAsDev({ routine: 'p', transaction: 'commit' }, schema);
    await run.runTo('committed');
    assert.deepEqual((await run.database.query('TABLE log')).rows, [{ n: 1 }]);
    await run.runTo('in-f');
    assert.deepEqual(
      (await run.stack()).map(({ name }) => name.split('(')[0]),
      ['f', 'p'],
    );
    assert.equal((await run.finish()).exitCode, 0);
    assert.deepEqual(await everReplaced(run.database), []);
    await assertUntouched(run, [1, 2]);
  });

  for (const transaction of ['rollback', 'commit']) {
    it(`when the adapter is killed in a run set to ${transaction}`, async () => {
      const run = await launchAsDev({ sql: 'SELECT f(1)', transaction }, schema);
      await run.runTo('in-f');
      run.client.process.kill('SIGKILL');
      await assertUntouched(run);
    });
  }

  for (const lost of ['debugged', 'control']) {
    it(`when the ${lost} connection drops`, async () => {
      const database = await plainDatabase();
      const proxy = await startProxy(await database.urlFor('dev'));
      const run = await launchAsDev({ sql: 'SELECT f(1); COMMIT', connection: proxy.url }, schema, { database });
      await run.runTo('in-f');
      const { rows } = await database.query(
        "SELECT client_port FROM pg_stat_activity WHERE usename = 'dev' AND datname = $1 AND (pid = $2) = $3",
        [database.name, run.threadId, lost === 'debugged'],
      );
      for (const { client_port } of rows) proxy.cut(client_port);
      await run.ended();
      await assertUntouched(run);
    });
  }
});

describe('While the portable engine is stopped', () => {
  it('other sessions see and call the original, and wait for nothing', async () => {
    const run = await launchAsDev({ sql: 'SELECT f(1)' }, schema);
    await run.runTo('in-f');
    const other = await run.database.connect('dev');
    await other.query("SET lock_timeout = '1ms'");
    assert.deepEqual((await other.query('SELECT max(f(n)) FROM generate_series(1, 100) n')).rows, [{ max: 101 }]);
    assert.deepEqual(await routinesOf(run.database), run.before);
  });

  it('a second developer debugs the same routine', async () => {
    const first = await launchAsDev({ sql: 'SELECT f(1)' }, schema);
    await first.runTo('in-f');
    const files = { 'schema.sql': schema };
    const second = await launchAsDev({ sql: 'SELECT f(10)' }, '', { database: first.database, files });
    await second.runTo('in-f');
    assert.deepEqual([await first.hover('n'), await second.hover('n')], ['1', '10']);
    assert.deepEqual([(await second.finish()).rows, (await first.finish()).rows], [[['11']], [['2']]]);
  });
});
