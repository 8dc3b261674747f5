import assert from 'node:assert/strict';
import type { Debuggee } from './debuggee';

export const doubling = `
CREATE FUNCTION twice(n int) RETURNS int LANGUAGE plpgsql AS $$
DECLARE result int;
BEGIN
  result := n * 2; -- @compute
  RAISE NOTICE 'doubled %', n; -- @tell
  RETURN result; -- @return
END $$;`;

/** A session of the application that is being debugged. */
export async function openCaller(run: Debuggee, { user, application }: { user?: string; application?: string } = {}) {
  const client = await run.database.connect(user);
  if (application) await client.query("SELECT set_config('application_name', $1, false)", [application]);
  const notices: unknown[] = [];
  client.on('notice', ({ message }) => notices.push(message));

  /** The first column of the first row. */
  async function value(sql: string) {
    return Object.values((await client.query(sql)).rows[0] ?? {})[0];
  }
  const pid = (await value('SELECT pg_backend_pid()')) as number;

  /** Sends a statement and waits for it to stop. Its `result` comes once it is let go. */
  async function caughtIn(sql: string, by = run) {
    const result = value(sql);
    const ranThrough = result.then(() => assert.fail(`${sql} was not caught:\n${by.output}`));
    const stop = await Promise.race([by.stopped(), ranThrough]);
    assert.equal(stop.threadId, pid);
    return { result, stop };
  }

  return { client, pid, notices, value, caughtIn };
}
