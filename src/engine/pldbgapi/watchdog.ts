/** A backend that waits for a lock of ours, and so outlives a debugger that is killed, to end what pldebugger would not. */
import { randomInt } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import pg from 'pg';
import { cancelBackend, connect } from '../../database/connect';
import { setTimeouts } from '../../database/timeouts';
import { inTurn } from '../../database/turns';
import { quoteLiteral } from '../../language/identifiers';
import { CHECK_CLIENT_OFF, LISTENING } from './proxy';
import type { Host } from './host';

/**
 * A launched target that loses its proxy waits for another at its next breakpoint, deaf to signals and holding its
 * locks. So this sends the signal, and joins the target only to leave again, after which the signal is heeded.
 */
const endTarget = (key: number, pid: number, port: number, api: string) => `
  DECLARE
    began timestamptz := (SELECT backend_start FROM pg_stat_get_activity(${pid}));
  BEGIN
    PERFORM pg_advisory_lock(${key}, 0);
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

/** A proxy that waits for a target does not notice that its client has gone, and keeps its breakpoints armed. */
const endListeners = (key: number) => `
  BEGIN
    PERFORM pg_advisory_lock(${key}, 0);
    PERFORM pg_terminate_backend(pid) FROM pg_locks
      WHERE locktype = 'advisory' AND classid = ${key} AND objid = ${LISTENING} AND objsubid = 2;
  END`;

export interface Watchdog {
  /** The class of its advisory locks. */
  key: number;
  /** Before the target's connection closes: behind a pooler, its backend may next be somebody else's. */
  dismiss(): Promise<void>;
  /** Closes its connection, and leaves it to act. */
  leave(): Promise<void>;
}

const CANCEL_AGAIN_MS = 100;
const MAX_CANCELS = 10;

/** `port` is what the target announces. */
export function watchTarget(host: Host, pid: number, port: number): Promise<Watchdog> {
  return startWatchdog(host, (key) => endTarget(key, pid, port, pg.escapeIdentifier(host.schema)));
}

export function watchListeners(host: Host): Promise<Watchdog> {
  return startWatchdog(host, endListeners);
}

/** Unless dismissed, it acts when `host.side` closes. */
async function startWatchdog(host: Host, blockFor: (key: number) => string): Promise<Watchdog> {
  const { side } = host;
  const key = randomInt(2 ** 31);
  await inTurn(side, () => side.query('SELECT pg_catalog.pg_advisory_lock($1, 0)', [key]));
  const client = await connect(host.connection);
  try {
    await setTimeouts(client);
    await client.query(`SET search_path = pg_catalog, pg_temp; SET lock_timeout = 0; ${CHECK_CLIENT_OFF}`);
  } catch (error) {
    await client.end();
    throw error;
  }
  const ended = client
    .query(`DO ${quoteLiteral(blockFor(key))}`)
    .catch((error: unknown) => host.lose(error))
    .then(() => true);
  return {
    key,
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
