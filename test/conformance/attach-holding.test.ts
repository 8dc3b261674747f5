import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';
import pg from 'pg';
import { doubling, openCaller } from '../support/callers';
import { attach, launch, needing, onlyOn, openSession, type Debuggee } from '../support/debuggee';
import { startServer } from '../support/server';

const attaching = needing('attach');

describe('a held backend that blocks others', () => {
  const schema = `${doubling}
    CREATE TABLE stock AS SELECT 0 AS n;
    CREATE FUNCTION take() RETURNS void LANGUAGE plpgsql AS $$
    BEGIN
      UPDATE stock SET n = n + 1;
      PERFORM 1; -- @locked
    END $$;`;

  async function expectWarning(run: Debuggee) {
    const waiter = await openCaller(run, { application: 'reports' });
    const update = waiter.value('UPDATE stock SET n = n + 10 RETURNING n');
    const { message, threadId } = await run.warned('blocking');
    assert.equal(threadId, run.threadId);
    assert.ok(message.includes(`blocking 1 other session: ${waiter.pid} (postgres, reports)`), message);
    assert.ok(run.output.includes(message));
    return { update };
  }

  attaching.it('is warned of once when attached', async () => {
    const run = await attach({}, { schema });
    await run.breakAt('locked', 'compute');
    await run.go();
    await (await openCaller(run)).caughtIn('SELECT take()');
    const { update } = await expectWarning(run);
    // News of this takes another poll.
    await run.database.query('DROP FUNCTION twice');
    await run.waitForOutput(/no longer applies/);
    assert.equal(run.client.bodies('pgstep/warning').filter(({ kind }) => kind === 'blocking').length, 1);
    await run.go();
    assert.equal(await update, 11);
  });

  it('is warned of when launched', async () => {
    const run = await launch({ routine: 'take' }, { schema });
    await run.runTo('locked');
    const { update } = await expectWarning(run);
    await run.finish();
    assert.equal(await update, 10);
  });
});

describe('time held', () => {
  needing('pausedTimeouts').it('does not count against statement_timeout, which still applies afterwards', async () => {
    const run = await attach({ routines: ['twice'] }, { schema: doubling });
    await run.go();
    const caller = await openCaller(run);
    await caller.client.query("SET statement_timeout = '500ms'");
    const { result } = await caller.caughtIn('SELECT twice(4)');
    await setTimeout(700);
    await run.go();
    assert.equal(await result, 8);

    const slow = await caller.caughtIn('SELECT pg_sleep(twice(20))');
    await run.go();
    await assert.rejects(slow.result, /statement timeout/);
  });

  attaching.it('ends at maxPause, with a warning first, and the breakpoint stays', async () => {
    const run = await attach({ routines: ['twice'], maxPause: 2 }, { schema: doubling });
    await run.go();
    const caller = await openCaller(run);
    const { result } = await caller.caughtIn('SELECT twice(4)');
    assert.match((await run.warned('expiring')).message, /will be let go in 1 second\./);
    assert.equal((await run.warned('expired')).threadId, caller.pid);
    assert.equal(await result, 8);
    assert.equal(await run.threadExited(), caller.pid);
    await caller.caughtIn('SELECT twice(4)');
  });

  attaching.it('starts again on pgstep/keepHolding', async () => {
    const run = await attach({ routines: ['twice'], maxPause: 4 }, { schema: doubling });
    await run.go();
    await (await openCaller(run)).caughtIn('SELECT twice(4)');
    await run.client.request('pgstep/keepHolding', { threadId: (await run.warned('expiring')).threadId });
    assert.equal((await run.client.nextEvent('pgstep/warning')).body.kind, 'expiring');
  });

  it('cancels a launched call at maxPause', async () => {
    const run = await launch({ sql: 'SELECT twice(4)', stopOnEntry: true, maxPause: 1 }, { schema: doubling });
    await run.go();
    const { exitCode, output } = await run.stopped().then(() => run.ended());
    assert.equal(exitCode, 1);
    assert.match(output, /was cancelled, as it was held and idle for longer than "maxPause"[^]*Rolled back/);
  });

  needing('signalsWhileHeld').it('is reported as continued when a launched stop is cut short', async () => {
    const sql = `DO $$ BEGIN PERFORM twice(1); EXCEPTION WHEN query_canceled THEN NULL; END $$; SELECT pg_sleep(50)`;
    const run = await launch({ sql }, { schema: doubling });
    await run.runTo('compute');
    await run.database.query('SELECT pg_cancel_backend($1)', [run.threadId]);
    const { event, body } = await run.client.nextEvent('continued', 'terminated');
    assert.deepEqual([event, body?.threadId], ['continued', run.threadId]);
    await assert.rejects(run.stack(), /no longer stopped/);
  });
});

onlyOn('native').describe('attach through shared_preload_libraries', () => {
  it('catches a client, and never autovacuum', async () => {
    const sandbox = await startServer({ preload: true, settings: { autovacuum: 'on', autovacuum_naptime: '1s' } });
    const client = new pg.Client({ connectionString: sandbox.url, ssl: false }).on('error', () => undefined);
    try {
      await client.connect();
      await client.query(`CREATE EXTENSION IF NOT EXISTS pgstep; ${doubling.replace('plpgsql', 'plpgsql IMMUTABLE')}
        CREATE TABLE numbers WITH (autovacuum_enabled = off) AS SELECT generate_series(1, 200) AS n;
        CREATE INDEX doubled ON numbers (twice(n))`);
      const run = await openSession();
      await run.attach({ connection: sandbox.url, routines: ['twice'] });
      await run.go();

      // The index has statistics only once its expression has been run on the sample.
      await client.query('ALTER TABLE numbers SET (autovacuum_enabled = on)');
      const analyzed = "SELECT pg_sleep(0.1), EXISTS (SELECT FROM pg_stats WHERE tablename = 'doubled') AS done";
      while (!(await client.query(analyzed)).rows[0].done) assert.deepEqual(run.client.bodies('thread'), []);

      const result = client.query('SELECT twice(4) AS n');
      await run.stopped();
      await run.client.request('disconnect');
      assert.deepEqual((await result).rows, [{ n: 8 }]);
    } finally {
      await client.end();
      await sandbox.stop();
    }
  });
});
