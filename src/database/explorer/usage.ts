import type pg from 'pg';
import { failedWith, LOCK_NOT_AVAILABLE } from '../sqlstates';

/** By label, in the order in which they are shown. */
type Facts = Record<string, string>;

/** The relation `$1` and its partitions. `pg_partition_tree` would lock them. */
const WITH_PARTS = `
  WITH RECURSIVE parts AS (
    SELECT $1::oid AS oid
    UNION ALL
    SELECT c.oid FROM parts JOIN pg_inherits i ON i.inhparent = parts.oid
    JOIN pg_class c ON c.oid = i.inhrelid AND c.relispartition)`;

const total = (column: string) => `to_char(coalesce(sum(${column}), 0), 'FM999,999,999,999,999,990')`;
const latest = (...columns: string[]) =>
  `coalesce(to_char(max(greatest(${columns.join(', ')})), 'YYYY-MM-DD HH24:MI TZ'), 'never')`;

const USAGE = `${WITH_PARTS}
  SELECT ${total('n_live_tup')} AS "Live rows, estimated", ${total('n_dead_tup')} AS "Dead rows, estimated",
         ${total('seq_scan')} AS "Sequential scans", ${total('idx_scan')} AS "Index scans",
         ${total('n_tup_ins')} AS "Rows inserted", ${total('n_tup_upd')} AS "Rows updated",
         ${total('n_tup_del')} AS "Rows deleted",
         ${latest('last_vacuum', 'last_autovacuum')} AS "Last vacuum",
         ${latest('last_analyze', 'last_autoanalyze')} AS "Last analyze"
  FROM pg_stat_all_tables
  WHERE relid = ANY (ARRAY(SELECT oid FROM parts JOIN pg_class USING (oid) WHERE relkind <> 'p'))`;

const ESTIMATED_SIZE = `${WITH_PARTS}
  SELECT 'locked; ' || pg_size_pretty(coalesce(sum(greatest(relpages, 0)), 0) * current_setting('block_size')::bigint)
           || ' when last analyzed' AS "Table size"
  FROM parts JOIN pg_class USING (oid)`;

const SIZES = `${WITH_PARTS}
  SELECT pg_size_pretty(coalesce(sum(pg_table_size(oid)), 0)) AS "Table size",
         pg_size_pretty(coalesce(sum(pg_indexes_size(oid)), 0)) AS "Index size"
  FROM parts`;

/** A table's size and statistics, with those of its partitions. While it is locked, the size is the planner's. */
export async function readUsage(client: pg.Client, oid: number): Promise<Facts> {
  const facts = async (query: string) => (await client.query<Facts>(query, [oid])).rows[0];
  const usage = await facts(USAGE);
  const estimate = await facts(ESTIMATED_SIZE);
  // Last, since a timeout ends the transaction.
  const sizes = await facts(SIZES).catch((error: unknown) => {
    if (failedWith(error, LOCK_NOT_AVAILABLE)) return estimate;
    throw error;
  });
  return { ...sizes, ...usage };
}
