import { setTimeout as delay } from 'node:timers/promises';
import type pg from 'pg';
import { connect, PasswordError } from '../connect';
import type { ConnectionOptions } from '../connection-options';
import { catalogSql } from '../sql-text';

/** How busy a database is. A rate is null where there is nothing to work it out from. */
export interface Load {
  sessions: number;
  /** Of the sessions whose state the role may see. */
  active: number;
  transactionsPerSecond: number | null;
  cacheHitPercent: number | null;
}

export type Reading = { load: Load } | { failure: unknown };

export interface Counters {
  seconds: number;
  sessions: number;
  active: number;
  transactions: number;
  hits: number;
  reads: number;
  reset: string | null;
}

/** The type of another role's backend may be hidden. */
const COUNTERS = catalogSql`
  SELECT @date_part('epoch', @clock_timestamp()) AS seconds, a.sessions, a.active, stats_reset::text AS reset,
         (xact_commit + xact_rollback)::float8 AS transactions, blks_hit::float8 AS hits, blks_read::float8 AS reads
  FROM @pg_stat_database,
       (SELECT @count(*)::integer AS sessions, @count(*) FILTER (WHERE state == 'active')::integer AS active
        FROM @pg_stat_activity
        WHERE datname == @current_database() AND pid <> @pg_backend_pid() AND usesysid IS NOT NULL
          AND coalesce(backend_type, 'client backend') == 'client backend') a
  WHERE datname == @current_database()`;

const POLL_MS = 2000;
/** A network that is gone closes no socket. */
const ANSWER_MS = 10_000;
const MAX_RETRY_MS = 30_000;

/**
 * Polls on one connection, which it closes on `signal`. It connects again after a failure, unless that is a matter of
 * the password: trying one over and over can lock an account.
 */
export async function watchLoad(
  options: ConnectionOptions,
  onReading: (reading: Reading) => void,
  signal: AbortSignal,
  intervalMs = POLL_MS,
): Promise<void> {
  const pause = (ms: number) => delay(ms, undefined, { signal }).catch(() => undefined);
  for (let failures = 0; !signal.aborted; await pause(Math.min(intervalMs * 2 ** failures++, MAX_RETRY_MS))) {
    let client: pg.Client | undefined;
    const close = () => void client?.end();
    signal.addEventListener('abort', close);
    try {
      client = await connect(options, 'pgstep chart');
      for (let before: Counters | undefined; !signal.aborted; await pause(intervalMs)) {
        const query = { text: COUNTERS, query_timeout: ANSWER_MS };
        const [now] = (await client.query<Counters>(query)).rows;
        if (now && !signal.aborted) onReading({ load: loadBetween(before, now) });
        [before, failures] = [now, 0];
      }
    } catch (failure) {
      if (!signal.aborted) onReading({ failure });
      if (failure instanceof PasswordError) return;
    } finally {
      signal.removeEventListener('abort', close);
      close();
    }
  }
}

export function loadBetween(before: Counters | undefined, now: Counters): Load {
  const { sessions, active } = now;
  const noRates = { sessions, active, transactionsPerSecond: null, cacheHitPercent: null };
  if (before?.reset !== now.reset) return noRates;
  const growth = (counter: 'seconds' | 'transactions' | 'hits' | 'reads') => now[counter] - before[counter];
  const [seconds, transactions, hits, reads] = [
    growth('seconds'),
    growth('transactions'),
    growth('hits'),
    growth('reads'),
  ];
  if (seconds <= 0 || Math.min(transactions, hits, reads) < 0) return noRates;
  return {
    ...noRates,
    // One of them was the poll before.
    transactionsPerSecond: Math.max(0, transactions - 1) / seconds,
    cacheHitPercent: hits + reads > 0 ? (100 * hits) / (hits + reads) : null,
  };
}
