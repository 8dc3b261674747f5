import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createDatabase, engine, sharedCluster, type TestDatabase } from '../support/cluster';
import { needing, openSession, type Debuggee } from '../support/debuggee';
import { startServer } from '../support/server';
import { startProxy, type TcpProxy } from '../support/tcp-proxy';
import { adapterBackends, assertDebuggable, catchCall, debuggerBackends, hold, preloading } from './held-call';
import { requests, schema, traces, untilNone, type Request } from './held-call';

type Fault = (run: Debuggee, network: TcpProxy) => unknown;

/** Everyone but the test itself connects through a network that can be cut. */
async function holdOverNetwork(request: Request) {
  const database = await preloading();
  const network = await startProxy(database.url);
  const callers = request === 'launch' ? network : await startProxy(database.url);
  const held = await hold(request, { database, connection: network.url, callerUrl: callers.url });
  return { ...held, database, network, callers };
}

async function assertNothingLeft(database: TestDatabase, log: number[]) {
  await untilNone(database, adapterBackends);
  assert.deepEqual((await database.query(traces)).rows, []);
  assert.deepEqual((await database.query('SELECT array(TABLE log) AS log')).rows, [{ log }]);
}

const terminate = (limit: string) => (run: Debuggee) =>
  run.database.query(
    `SELECT pg_terminate_backend(pid) FROM (${adapterBackends} AND pid <> $1 ORDER BY backend_start ${limit}) AS chosen`,
    [run.threadId],
  );

describe('a held call whose debugger goes', () => {
  const departures: Record<string, Fault> = {
    detaches: (run) => run.client.request('disconnect'),
    'is killed': (run) => run.client.process.kill('SIGKILL'),
  };
  const losses: Record<string, Fault> = {
    'has its network cut': (_, network) => network.cut(),
    'has all its backends terminated': terminate('LIMIT ALL'),
  };
  for (const [offset, nth] of ['first', 'second', 'third'].slice(0, debuggerBackends).entries()) {
    losses[`has its ${nth} backend terminated`] = terminate(`LIMIT 1 OFFSET ${offset}`);
  }

  for (const request of requests) {
    for (const [name, fault] of Object.entries({ ...departures, ...losses })) {
      it(`${request}: ${request === 'launch' ? 'rolls back' : 'runs on'} when the debugger ${name}`, async () => {
        const { run, database, network, result } = await holdOverNetwork(request);
        await fault(run, network);
        if (request === 'attach') assert.equal(await result(), '41');
        if (name in losses) {
          const { output } = await run.ended();
          assert.match(output, /connection.* was lost/);
          assert.equal(output.match(/was lost/g)!.length, 1, output);
          await run.client.request('disconnect');
        }
        await assertNothingLeft(database, request === 'attach' ? [20] : []);
      });
    }
  }
});

describe("a server's idle_session_timeout", () => {
  for (const request of requests) {
    it(`${request}: ends none of the debugger's connections`, async () => {
      const database = await preloading();
      // PostgreSQL 13 has no such setting, and then the idler below ends itself.
      const { rowCount } = await database.query("SELECT FROM pg_settings WHERE name = 'idle_session_timeout'");
      if (rowCount) await database.query(`ALTER DATABASE ${database.name} SET idle_session_timeout = '2s'`);
      const held = await hold(request, { database });
      const idler = await database.connect();
      await (rowCount ? new Promise((resolve) => idler.on('end', resolve)) : idler.end());
      await held.run.runTo('return');
      await held.run.go();
      assert.equal(await held.result(), '41');
    });
  }
});

needing('signalsWhileHeld').describe('a held call that ends early', () => {
  const faults: Record<string, [Fault, RegExp]> = {
    'is cancelled': [
      (run) => run.database.query('SELECT pg_cancel_backend($1)', [run.threadId]),
      /canceling statement due to user request/,
    ],
    'is terminated': [
      (run) => run.database.query('SELECT pg_terminate_backend($1)', [run.threadId]),
      /terminating connection due to administrator command/,
    ],
    'loses its client': [
      async (run, network) => {
        const sql = 'SELECT client_port FROM pg_stat_activity WHERE pid = $1';
        network.cut((await run.database.query(sql, [run.threadId])).rows[0].client_port);
      },
      /ECONNRESET|terminated unexpectedly/,
    ],
  };

  for (const request of requests) {
    for (const [name, [fault, message]] of Object.entries(faults)) {
      it(`${request}: ends as usual, and its thread exits, when it ${name}`, async () => {
        const { run, database, callers, result } = await holdOverNetwork(request);
        const { threadId, client } = run;
        await fault(run, callers);
        assert.match(await result(), message);
        const hasExited = (body) => body.reason === 'exited' && body.threadId === threadId;
        await client.until(() => client.bodies('thread').some(hasExited), 'the thread exited');
        await untilNone(database, 'SELECT FROM pg_locks WHERE pid = $1', [threadId]);
        assert.deepEqual((await database.query('TABLE log')).rows, []);
        if (request === 'attach') await assertDebuggable(await catchCall(run, await database.connect()));
      });
    }
  }
});

needing('signalsWhileHeld').describe('a fast shutdown of the server', () => {
  it('waits for no held backend, and every debugger says what happened', async () => {
    const server = await startServer();
    try {
      const calls = [];
      for (const request of requests) {
        calls.push(await hold(request, { database: await preloading('pgstep', {}, server) }));
      }
      process.kill(parseInt(readFileSync(join(server.dataDirectory, 'postmaster.pid'), 'utf8')), 'SIGINT');
      assert.equal(await server.ended, 0);
      for (const { run, caller, result } of calls) {
        const { output, exitCode } = await run.ended();
        assert.match(output, /was lost.*administrator command/);
        assert.equal(exitCode, 1);
        if (caller) assert.match(await result(), /administrator command/);
      }
    } finally {
      await server.stop();
    }
  });
});

describe('a launch that waits for a lock', () => {
  const launches = {
    'to check its arguments': { routine: 'work', sqlArgs: ['(SELECT max(n) FROM log)'] },
    'in its call': { routine: 'work', args: [1] },
  };
  const departures: Record<string, (run: Debuggee) => unknown> = {
    'a disconnect': (run) => run.client.request('disconnect'),
    'the adapter is killed': (run) => run.client.process.kill('SIGKILL'),
  };
  for (const [when, attributes] of Object.entries(launches)) {
    for (const [departure, leave] of Object.entries(departures)) {
      it(`${when} leaves no backend after ${departure}`, async () => {
        const database = await createDatabase();
        const run = await openSession({ schema, database });
        const holder = await database.connect();
        await holder.query('BEGIN; LOCK log');
        const answered = Promise.allSettled([run.launch(attributes), run.go()]);
        await untilNone(database, `SELECT WHERE NOT EXISTS (${adapterBackends} AND wait_event = 'relation')`);
        await leave(run);
        await answered;
        // Without our extension, a backend of PostgreSQL 13 learns that its client has gone only when it next writes.
        const waitsOn = departure !== 'a disconnect' && engine !== 'native' && (await sharedCluster()).major < 14;
        if (waitsOn) await holder.query('ROLLBACK');
        await untilNone(database, adapterBackends);
      });
    }
  }
});
