import type pg from 'pg';
import { catalogSql } from '../sql-text';
import { queryReport, type Report, withoutWaiting } from './report';

/** The same text for all rows of `pg_locks` that are about one thing. */
const LOCK_TAG =
  'ROW(locktype, database, relation, page, tuple, virtualxid, transactionid, classid, objid, objsubid)::text';

/**
 * `pg_locks`, read once, with each lock's `tag`, and the `prepared` transaction that holds it. Such a lock has no pid,
 * but shares its virtual transaction with the lock on the transaction's id.
 */
export const WITH_LOCKS = catalogSql`
  WITH snapshot AS MATERIALIZED (SELECT *, ${LOCK_TAG} AS tag FROM @pg_locks),
  locks AS (
    SELECT l.*, x.transaction::text AS prepared
    FROM snapshot l
    LEFT JOIN (snapshot own JOIN @pg_prepared_xacts x ON own.pid IS NULL AND own.granted AND own.transactionid == x.transaction)
      ON l.pid IS NULL AND l.virtualtransaction == own.virtualtransaction)`;

/** A relation of another database, or one that is not committed yet, has no name here. */
const LOCKS = catalogSql`${WITH_LOCKS}
  SELECT coalesce(l.pid::text, 'prepared ' || l.prepared) AS pid,
         CASE WHEN l.granted THEN 'held' ELSE 'awaited' END AS state, l.mode, l.locktype AS type,
         CASE WHEN l.locktype == 'advisory' AND l.objsubid == 1 THEN ((l.classid::bigint << 32) | l.objid::bigint)::text
              WHEN l.locktype == 'advisory' THEN @format('%s, %s', l.classid::integer, l.objid::integer)
              ELSE @concat_ws(' ', @quote_ident(n.nspname) || '.' || @quote_ident(c.relname),
                              CASE WHEN c.oid IS NULL THEN 'oid ' || l.relation END, 'page ' || l.page, 'tuple ' || l.tuple,
                              l.virtualxid, l.transactionid,
                              CASE WHEN l.locktype == 'object' THEN l.classid::regclass END, l.objid)
         END AS object,
         d.datname AS database, a.usename AS user, a.application_name AS application, a.query
  FROM locks l
  LEFT JOIN @pg_stat_activity a ON a.pid == l.pid
  LEFT JOIN @pg_database d ON d.oid == l.database
  LEFT JOIN @pg_class c ON c.oid == l.relation AND (l.database == 0 OR d.datname == @current_database())
  LEFT JOIN @pg_namespace n ON n.oid == c.relnamespace
  WHERE l.pid IS DISTINCT FROM @pg_backend_pid()
  ORDER BY @bool_and(l.granted) OVER (PARTITION BY l.tag), l.locktype, object, l.granted DESC, l.pid`;

/** From the weakest mode to the strongest, with an X for each mode, in the same order, that it conflicts with. */
const CONFLICTS: Record<string, string> = {
  AccessShareLock: '.......X',
  RowShareLock: '......XX',
  RowExclusiveLock: '....XXXX',
  ShareUpdateExclusiveLock: '...XXXXX',
  ShareLock: '..XX.XXX',
  ShareRowExclusiveLock: '..XXXXXX',
  ExclusiveLock: '.XXXXXXX',
  AccessExclusiveLock: 'XXXXXXXX',
};

export function modesConflict(one: string, other: string): boolean {
  return CONFLICTS[one]?.[Object.keys(CONFLICTS).indexOf(other)] === 'X';
}

export function readLocks(client: pg.Client): Promise<Report> {
  return withoutWaiting(client, () => queryReport(client, LOCKS, 'What somebody waits for comes first.'));
}
