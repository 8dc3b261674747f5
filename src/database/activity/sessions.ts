import type pg from 'pg';
import { catalogSql } from '../sql-text';
import { blockingTree, type Waiter } from './blocking-tree';
import { modesConflict, WITH_LOCKS } from './locks';
import { type Report, withoutWaiting } from './report';

/** A backend, or a prepared transaction. What the role may not see is null. */
export interface Session {
  /** The pid, or `prepared` and the transaction's id. */
  id: string;
  pid: number | null;
  /** Of a parallel worker. */
  leader: number | null;
  /** As `pg_blocking_pids` gives them: 0 is some prepared transaction. */
  blockers: number[];
  state: string | null;
  wait: string | null;
  user: string | null;
  database: string | null;
  application: string | null;
  client: string | null;
  inTransaction: string | null;
  inState: string | null;
  query: string | null;
  /** With the pid, tells this backend from any other, and this statement from its next. */
  started: string | null;
  queryStarted: string | null;
  isAttachable: boolean;
}

export interface SessionsReport extends Report {
  /** In the order of the rows. */
  sessions: Session[];
}

/** Of a row of `pg_stat_activity`: a client of this database that the role may debug, and not one of ours. */
export const IS_ATTACHABLE = catalogSql`
  datname == @current_database() AND backend_type == 'client backend' AND application_name !~ '^pgstep( |$)'
  AND @pg_has_role(usesysid, 'USAGE')`;

/** To the microsecond, whatever DateStyle and TimeZone say. */
export const exactly = (time: string) => catalogSql`@to_char(${time} AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI:SS.US')`;
const since = (time: string) => catalogSql`@date_trunc('second', @clock_timestamp() - ${time})::text`;

/** `pg_blocking_pids` stalls the lock manager for a moment, so it is asked only about those that wait. */
const SESSIONS = catalogSql`
  WITH waiting AS MATERIALIZED (
    SELECT @unnest(ARRAY[pid, leader_pid]) AS pid FROM @pg_locks JOIN @pg_stat_activity USING (pid) WHERE NOT granted)
  SELECT pid::text AS id, pid, nullif(leader_pid, pid) AS leader,
         CASE WHEN pid IN (TABLE waiting) THEN @pg_blocking_pids(pid) ELSE '{}' END AS blockers,
         state, CASE WHEN state IS DISTINCT FROM 'idle' THEN wait_event_type || ': ' || wait_event END AS wait,
         usename AS user, datname AS database,
         coalesce(nullif(backend_type, 'client backend'), application_name) AS application,
         @host(client_addr) AS client, ${since('xact_start')} AS "inTransaction", ${since('state_change')} AS "inState",
         query, ${exactly('backend_start')} AS started, ${exactly('query_start')} AS "queryStarted",
         (${IS_ATTACHABLE}) IS TRUE AS "isAttachable"
  FROM @pg_stat_activity WHERE pid <> @pg_backend_pid()
  ORDER BY xact_start, state_change DESC NULLS LAST, pid`;

const PREPARED_TRANSACTIONS = catalogSql`
  SELECT 'prepared ' || transaction AS id, NULL AS pid, NULL AS leader, '{}'::integer[] AS blockers,
         'prepared' AS state, NULL AS wait, owner AS user, database, NULL AS application, NULL AS client,
         NULL AS "inTransaction", ${since('prepared')} AS "inState", @format('PREPARE TRANSACTION %L', gid) AS query,
         NULL AS started, NULL AS "queryStarted", false AS "isAttachable"
  FROM @pg_prepared_xacts ORDER BY prepared`;

interface PreparedHoldRow {
  waiter: number;
  leader: number | null;
  wanted: string;
  holder: string;
  held: string;
}

const PREPARED_HOLDS = catalogSql`${WITH_LOCKS}
  SELECT w.pid AS waiter, a.leader_pid AS leader, w.mode AS wanted, 'prepared ' || h.prepared AS holder, h.mode AS held
  FROM locks w JOIN locks h ON h.tag == w.tag LEFT JOIN @pg_stat_activity a ON a.pid == w.pid
  WHERE NOT w.granted AND h.prepared IS NOT NULL`;

const NATIVE_SCHEMA = catalogSql`
  SELECT e.extnamespace::regnamespace::text AS schema
  FROM @pg_extension e JOIN @pg_proc p ON p.pronamespace == e.extnamespace AND p.proname == 'pgstep_activity'
  JOIN @pg_depend d ON d.classid == '@pg_proc'::regclass AND d.objid == p.oid AND d.refobjid == e.oid AND d.deptype == 'e'
  WHERE e.extname == 'pgstep' AND @has_schema_privilege(e.extnamespace, 'USAGE') AND @has_function_privilege(p.oid, 'EXECUTE')`;

interface HoldRow {
  pid: number;
  place: string;
}

const nativeHolds = (schema: string) => catalogSql`
  SELECT target_pid AS pid, 'held in ' || routine AS place
  FROM ${schema}.pgstep_activity() WHERE kind == 'held'`;

/** From PostgreSQL 17, and in any database. */
const NATIVE_WAIT = 'Extension: PgstepHeld';
/** How each query of the portable engine's control connection starts. Its target waits for that one's lock. */
const PORTABLE_MARK = '/*pgstep:';

interface Line extends Session, Waiter {
  blockedBy: string[];
  debugger: string | null;
}

const COLUMNS: Record<string, (line: Line) => string | null> = {
  pid: (line) => line.id,
  state: (line) => line.state,
  'blocked by': (line) => line.blockedBy.join(', '),
  debugger: (line) => line.debugger ?? '',
  application: (line) => line.application,
  query: (line) => line.query,
  'in transaction': (line) => line.inTransaction,
  'in state': (line) => line.inState,
  wait: (line) => line.wait,
  user: (line) => line.user,
  database: (line) => line.database,
  client: (line) => line.client,
};

/** `stopped` has the pids that the caller knows to be held: pldebugger leaves no sign of that in the server. */
export function readSessions(client: pg.Client, stopped: number[] = []): Promise<SessionsReport> {
  return withoutWaiting(client, async () => {
    const backends = (await client.query<Session>(SESSIONS)).rows;
    const prepared = (await client.query<Session>(PREPARED_TRANSACTIONS)).rows;
    const holds = prepared.length > 0 ? (await client.query<PreparedHoldRow>(PREPARED_HOLDS)).rows : [];
    const places = new Map([...stopped.map((pid) => [pid, 'held'] as const), ...(await heldNatively(client))]);
    const controls = new Set(backends.filter(({ query }) => query?.startsWith(PORTABLE_MARK)).map(({ pid }) => pid));

    const lines = [...prepared, ...backends].map((session): Line => {
      const { pid, leader, blockers, wait } = session;
      const holders = holds
        .filter((hold) => blockers.includes(0) && [hold.waiter, hold.leader].includes(pid))
        .filter(({ wanted, held }) => modesConflict(wanted, held));
      const blockedBy = [...new Set([...blockers.filter(Boolean).map(String), ...holders.map(({ holder }) => holder)])];
      const isHeld = wait === NATIVE_WAIT || (wait === 'Lock: advisory' && blockers.some((each) => controls.has(each)));
      const place = places.get(pid ?? 0) ?? (isHeld ? 'held' : null);
      const isAttachable = session.isAttachable && !place;
      return { ...session, isAttachable, blockedBy, waitsFor: leader ? [String(leader)] : blockedBy, debugger: place };
    });
    return arrange(lines);
  });
}

async function heldNatively(client: pg.Client): Promise<[number, string][]> {
  const [extension] = (await client.query<{ schema: string }>(NATIVE_SCHEMA)).rows;
  if (!extension) return [];
  // An extension whose library is gone holds nobody, and must not cost the report.
  const { rows } = await client.query<HoldRow>(nativeHolds(extension.schema)).catch(() => ({ rows: [] }));
  return rows.map(({ pid, place }) => [pid, place]);
}

function arrange(all: Line[]): SessionsReport {
  const blocking = new Set(all.flatMap(({ waitsFor }) => waitsFor));
  // The server's own processes are in no database, and matter only when they block or are blocked.
  const lines = all.filter(({ id, database, blockedBy }) => database || blocking.has(id) || blockedBy.length > 0);
  const tree = blockingTree(lines);
  const sessions = tree.map(({ waiter, startsCycle }) =>
    startsCycle ? { ...waiter, state: `${waiter.state ?? 'waiting'}, in a deadlock` } : waiter,
  );
  const blocked = lines.filter(({ blockedBy, leader }) => blockedBy.length > 0 && !leader).length;
  const held = lines.filter((line) => line.debugger).length;
  const isPartial = lines.some(({ pid, started }) => pid && !started);
  return {
    sessions,
    columns: Object.keys(COLUMNS).map((name) => ({ name, type: 'text' })),
    rows: sessions.map((line) => Object.values(COLUMNS).map((cell) => cell(line))),
    depths: tree.map(({ depth }) => depth),
    note:
      `${blocked} blocked, ${held} held by a debugger.` +
      (isPartial ? " To see what other roles' sessions do, your role needs pg_read_all_stats." : ''),
  };
}
