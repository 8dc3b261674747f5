/**
 * A launched target that loses its proxy waits for another at its next breakpoint, deaf to signals and holding its
 * locks. So that this cannot outlive a debugger that is killed, a backend waits for a lock of ours, and then ends it:
 * it sends the signal, and joins the target only to leave again, after which the signal is heeded.
 */
import { randomInt } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import pg from 'pg';
import { cancelBackend, connect } from '../../database/connect';
import { setTimeouts } from '../../database/timeouts';
import { inTurn } from '../../database/turns';
import { quoteLiteral } from '../../language/identifiers';
import { CHECK_CLIENT_OFF } from './proxy';
import type { Host } from './host';

const watch = (key: number, pid: number, port: number, api: string) => `
  DECLARE
    began timestamptz := (SELECT backend_start FROM pg_stat_get_activity(${pid}));
  BEGIN
    PERFORM pg_advisory_lock(${key}, ${pid});
    FOR attempt IN 1..100 LOOP
      PERFORM pg_stat_clear_snapshot();
      PERFORM pg_terminate_backend(pid) FROM pg_stat_get_activity(${pid}) WHERE backend_start = began;
      EXIT WHEN NOT FOUND;
      BEGIN
        PERFORM ${api}.pldbg_attach_to_port(${port});
        EXIT;
      EXCEPTION
        WHEN connection_failure THEN EXIT; -- It has connected, and then noticed that its own client is gone.
        WHEN OTHERS THEN PERFORM pg_sleep(0.05); -- The target is not waiting, or not yet.
      END;
    END LOOP;
  END`;

export interface Watchdog {
  /** Before the target's connection closes: behind a pooler, its backend may next be somebody else's. */
  dismiss(): Promise<void>;
  /** Closes its connection, and leaves it to act. */
  leave(): Promise<void>;
}

const CANCEL_AGAIN_MS = 100;
const MAX_CANCELS = 10;

/** `port` is what the target announces. Unless dismissed, the watchdog acts when `host.side` closes. */
export async function startWatchdog(host: Host, pid: number, port: number): Promise<Watchdog> {
  const { side } = host;
  const key = randomInt(2 ** 31);
  await inTurn(side, () => side.query('SELECT pg_catalog.pg_advisory_lock($1, $2)', [key, pid]));
  const client = await connect(host.connection);
  try {
    await setTimeouts(client);
    await client.query(`SET search_path = pg_catalog, pg_temp; SET lock_timeout = 0; ${CHECK_CLIENT_OFF}`);
  } catch (error) {
    await client.end();
    throw error;
  }
  const block = watch(key, pid, port, pg.escapeIdentifier(host.schema));
  const ended = client
    .query(`DO ${quoteLiteral(block)}`)
    .catch((error: unknown) => host.lose(error))
    .then(() => true);
  return {
    leave: () => client.end(),
    async dismiss() {
      // A cancel is lost if it gets there before the statement.
      for (let cancels = 0; cancels < MAX_CANCELS; cancels++) {
        void cancelBackend(client);
        if (await Promise.race([ended, delay(CANCEL_AGAIN_MS, false)])) break;
      }
      await client.end();
    },
  };
}
