import assert from 'node:assert/strict';
import { readSessions } from '../../src/database/activity/sessions';
import { resolveConnection } from '../../src/database/connection-options';
import { StoppedBackends } from '../../src/editor/activity/stopped-backends';
import { engine } from '../support/debuggee';
import { hold, preloading, untilNone } from './held-call';

/** pldebugger leaves no sign in the server. */
const MARKS = { native: ['held in public.work(integer)'], portable: ['held'], pldbgapi: [] };

describe('the list of sessions', () => {
  it('marks the one that a debugger holds, and no other', async () => {
    const database = await preloading();
    const { run } = await hold('launch', { database });
    if (engine !== 'pldbgapi') {
      // A target reports its stop just before it starts to wait.
      await untilNone(
        database,
        `SELECT FROM pg_stat_activity WHERE datname = current_database() AND state = 'active' AND pid <> pg_backend_pid()
         HAVING bool_or(wait_event IS NULL)`,
      );
    }
    const client = await database.connect();
    async function marks(stopped?: number[]) {
      const { columns, rows, sessions } = await readSessions(client, stopped);
      const column = columns.findIndex(({ name }) => name === 'debugger');
      return rows.flatMap((row, index) => (sessions[index].database === database.name && row[column]) || []);
    }
    assert.deepEqual(await marks(), MARKS[engine]);

    // The window that debugs knows it from the adapter's events, on any engine.
    const stopped = new StoppedBackends({ resolve: async (spec) => resolveConnection(spec) });
    const tracker = stopped.createDebugAdapterTracker({ configuration: { connection: database.url } } as never);
    for (const event of run.client.events) tracker.onDidSendMessage?.(event);
    const pids = await stopped.on(database.url);
    assert.deepEqual(await marks(pids), [MARKS[engine][0] ?? 'held']);
    assert.deepEqual(await stopped.on('host=elsewhere'), []);
    tracker.onWillReceiveMessage?.({ command: 'continue', arguments: { threadId: pids[0] } });
    assert.deepEqual(await stopped.on(database.url), []);
    await run.go();
  });
});
