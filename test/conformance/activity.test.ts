import assert from 'node:assert/strict';
import { readSessions } from '../../src/database/activity/sessions';
import { engine } from '../support/debuggee';
import { hold, preloading, untilNone } from './held-call';

/** pldebugger leaves no sign in the server. */
const MARKS = { native: ['held in public.work(integer), line 5'], portable: ['held'], pldbgapi: [] };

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
    const { columns, rows, sessions } = await readSessions(await database.connect());
    const column = columns.findIndex(({ name }) => name === 'debugger');
    const marks = rows.filter((_, index) => sessions[index].database === database.name).map((row) => row[column]);
    assert.deepEqual(marks.filter(Boolean), MARKS[engine]);
    await run.go();
  });
});
