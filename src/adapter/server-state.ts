import type pg from 'pg';
import type { Target } from '../engine/engine';
import { inTurn } from '../database/turns';

const BACKEND = `
  SELECT pid, usename AS user, application_name AS "applicationName"
  FROM pg_catalog.pg_stat_activity
  WHERE pid = $1 AND datname = pg_catalog.current_database() AND usename IS NOT NULL`;

/** A session of this database. */
export async function findBackend(client: pg.ClientBase, pid: number): Promise<Target | undefined> {
  return (await query<Target>(client, BACKEND, [pid]))[0];
}

const ROUTINE_VERSIONS = `
  SELECT oid, xmin FROM pg_catalog.pg_proc WHERE proname = ANY ($1::pg_catalog.name[]) ORDER BY oid`;

/** A text that changes when a routine of one of these names is created, altered or dropped. */
export async function readRoutineVersions(client: pg.ClientBase, names: string[]): Promise<string> {
  return names.length === 0 ? '' : JSON.stringify([names, await query(client, ROUTINE_VERSIONS, [names])]);
}

/** From pg_locks, because a role may not see the wait events of others. */
const LOCK_WAITERS = `
  SELECT pid, coalesce(usename, '') AS user, coalesce(application_name, '') AS "applicationName",
         pg_catalog.pg_blocking_pids(pid) AS blockers
  FROM pg_catalog.pg_stat_activity
  WHERE pid IN (SELECT pid FROM pg_catalog.pg_locks WHERE NOT granted)
  ORDER BY pid`;

export interface LockWaiter extends Target {
  blockers: number[];
}

export function readLockWaiters(client: pg.ClientBase): Promise<LockWaiter[]> {
  return query<LockWaiter>(client, LOCK_WAITERS, []);
}

async function query<Row extends pg.QueryResultRow>(client: pg.ClientBase, sql: string, values: unknown[]) {
  return (await inTurn(client, () => client.query<Row>(sql, values))).rows;
}
