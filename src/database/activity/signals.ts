import type pg from 'pg';
import { UserError } from '../../language/user-error';
import { inSentences } from '../server-message';
import { catalogSql } from '../sql-text';
import { failedWith, INSUFFICIENT_PRIVILEGE } from '../sqlstates';
import { exactly, type Session } from './sessions';

export type Signal = 'cancel' | 'terminate';

interface SignalRow {
  /** Null where nothing was sent. */
  sent: boolean | null;
}

/** The check and the signal are one statement, so that the pid has no time to pass to another backend. */
const signalQuery = (action: string) => catalogSql`
  SELECT ${action} AS sent FROM @pg_stat_activity WHERE pid == $1 AND ${exactly('backend_start')} == $2`;

const STILL_THERE = signalQuery('true');
const TERMINATE = signalQuery(catalogSql`@pg_terminate_backend(pid)`);
const CANCEL = signalQuery(
  catalogSql`CASE WHEN state == 'active' AND ${exactly('query_start')} == $3 THEN @pg_cancel_backend(pid) END`,
);

/** Throws if the role cannot tell this session from a later one with its pid. */
export function requireVisible({ pid, started, user }: Session): void {
  if (started) return;
  throw new UserError(
    `Session ${pid} belongs to ${user ?? 'the server'}. To cancel or terminate it, connect as a role that has that ` +
      "one's privileges, or both pg_signal_backend and pg_read_all_stats.",
  );
}

export async function requireStillThere(client: pg.Client, session: Session): Promise<void> {
  if (!(await client.query(STILL_THERE, [session.pid, session.started])).rowCount) throw ended(session);
}

/** Reaches the very backend that was listed, and for a cancel the very statement, or else nothing. */
export async function signalSession(client: pg.Client, session: Session, signal: Signal): Promise<void> {
  requireVisible(session);
  const { pid, started, queryStarted } = session;
  const sending =
    signal === 'cancel'
      ? client.query<SignalRow>(CANCEL, [pid, started, queryStarted])
      : client.query<SignalRow>(TERMINATE, [pid, started]);
  const { rows } = await sending.catch((error: unknown) => {
    if (!failedWith(error, INSUFFICIENT_PRIVILEGE)) throw error;
    throw new UserError(`Your role may not ${signal} session ${pid}: ${inSentences(error)} Connect as one that may.`);
  });
  if (rows[0]?.sent === null) {
    throw new UserError(`Session ${pid} has finished that statement, so nothing was cancelled. Refresh the list.`);
  }
  if (!rows[0]?.sent) throw ended(session);
}

function ended({ pid }: Session): UserError {
  return new UserError(`Session ${pid} has ended already. Refresh the list.`);
}
