import assert from 'node:assert/strict';
import { open } from '../support/cluster';
import { needing, openSession } from '../support/debuggee';
import { startPgBouncer } from '../support/pgbouncer';
import { startProxy } from '../support/tcp-proxy';
import { assertDebuggable, catchCall, hold, preloading, requests, schema, traces, untilNone } from './held-call';

const attaching = needing('attach');

async function pooled(settings: Record<string, string | number>) {
  const database = await preloading();
  return { database, url: await startPgBouncer(database.url, settings) };
}

describe('a network that goes silent', () => {
  it('is probed by the server so that a launched call does not keep its locks for hours', async () => {
    const probing = "SELECT current_setting('tcp_keepalives_idle')";
    const { run } = await hold('launch', { sql: `SELECT work(20); ${probing}` });
    assert.deepEqual((await run.finish()).rows, [['10']]);
  });
});

attaching.describe('callers behind PgBouncer', () => {
  for (const mode of ['session', 'transaction', 'statement']) {
    it(`are caught in ${mode} mode, one after another on the same backend`, async () => {
      const { database, url } = await pooled({ pool_mode: mode, default_pool_size: 1 });
      const first = await hold('attach', { database, callerUrl: url });
      await assertDebuggable(first);
      await first.caller!.end();
      await assertDebuggable(await catchCall(first.run, await open(url)));
    });
  }

  needing('signalsWhileHeld').it('are let go when they disconnect from it', async () => {
    const { database, url } = await pooled({ pool_mode: 'transaction' });
    const { run, caller } = await hold('attach', { database, callerUrl: url });
    caller!.connection.stream.destroy();
    assert.equal(await run.threadExited(), run.threadId);
    await assertDebuggable(await catchCall(run, await open(url)));
    assert.equal((await database.query('TABLE log')).rowCount, 1);
  });
});

for (const request of requests) {
  describe(`${request} through PgBouncer`, () => {
    it('works in session mode', async () => {
      const { database, url } = await pooled({ pool_mode: 'session' });
      await assertDebuggable(await hold(request, { database, connection: url, callerUrl: url }));
    });

    it('lets go when the adapter is killed, though the pool keeps its backends', async () => {
      const { database, url } = await pooled({ pool_mode: 'session' });
      const { run, caller, result } = await hold(request, { database, connection: url });
      run.client.process.kill('SIGKILL');
      if (caller) assert.equal(await result(), '41');
      await untilNone(database, traces);
      await untilNone(database, "SELECT FROM pg_locks WHERE relation = 'log'::regclass");
      assert.equal((await database.query('TABLE log')).rowCount, caller ? 1 : 0);
    });

    const pools = {
      'transaction mode': { pool_mode: 'transaction' },
      'transaction mode, with backends taken in turn': { pool_mode: 'transaction', server_round_robin: 1 },
      'transaction mode, with one backend': { pool_mode: 'transaction', default_pool_size: 1 },
      'statement mode': { pool_mode: 'statement' },
    };
    for (const [pool, settings] of Object.entries(pools)) {
      it(`is refused by name in ${pool}`, async () => {
        const { database, url } = await pooled(settings);
        const run = await openSession({ schema, database });
        const attributes = { connection: url };
        await assert.rejects(
          request === 'launch' ? run.launch({ ...attributes, sql: 'SELECT 1' }) : run.attach(attributes),
          /PgBouncer in transaction mode.*session mode/,
        );
        const changed = "SELECT name FROM pg_settings WHERE source = 'session' AND name ~ 'timeout|^tcp_'";
        assert.deepEqual((await (await open(url)).query(changed)).rows, [], 'The next client inherits settings');
      });
    }
  });

  describe(`${request} over a slow network`, () => {
    it('gives the same results with 100 ms of delay', async () => {
      const database = await preloading();
      const { url } = await startProxy(database.url, { delayMs: 100 });
      await assertDebuggable(await hold(request, { database, connection: url, callerUrl: url }));
    });
  });
}
