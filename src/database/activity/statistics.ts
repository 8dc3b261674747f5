import type pg from 'pg';
import { catalogSql } from '../sql-text';
import { queryReport, type Report, withoutWaiting } from './report';

const percent = (part: string, whole: string) => catalogSql`@round(100.0 * (${part}) / nullif(${whole}, 0), 1)`;
/** No pages is also what the catalog says of a table that has never been measured. */
const size = (pages: string) =>
  catalogSql`@pg_size_pretty(nullif(${pages}, 0) * @current_setting('block_size')::bigint)`;
const second = (time: string) => catalogSql`@date_trunc('second', ${time})`;

const FREEZE_MAX_AGE = catalogSql`@current_setting('autovacuum_freeze_max_age')::bigint`;
const FREEZE_NOTE = 'At 100% of the freeze limit, autovacuum must freeze.';
const SIZE_NOTE = 'Sizes are as of the last VACUUM or ANALYZE, if any.';

const DATABASES = catalogSql`
  SELECT d.datname AS database,
         CASE WHEN @has_database_privilege(d.oid, 'CONNECT') THEN @pg_size_pretty(@pg_database_size(d.oid)) END AS size,
         @age(d.datfrozenxid) AS "freeze age", ${percent(catalogSql`@age(d.datfrozenxid)`, FREEZE_MAX_AGE)} AS "freeze limit %",
         numbackends AS sessions, xact_commit AS commits, xact_rollback AS rollbacks,
         ${percent('blks_hit', 'blks_hit + blks_read')} AS "cache hit %", deadlocks,
         @pg_size_pretty(temp_bytes) AS "temp files", @mxid_age(d.datminmxid) AS "multixact age",
         ${second('stats_reset')} AS "statistics reset"
  FROM @pg_database d JOIN @pg_stat_database s ON s.datid == d.oid
  ORDER BY d.datname == @current_database() DESC, d.datname`;

/** A TOAST table is frozen on its own, and can be the older of the two. A table's own limit can only be lower. */
const TABLES = catalogSql`
  SELECT @format('%I.%I', s.schemaname, s.relname) AS table,
         ${size('c.relpages::bigint + coalesce(toast.relpages, 0)')} AS size,
         n_live_tup AS "live rows", n_dead_tup AS "dead rows",
         frozen.age AS "freeze age", ${percent('frozen.age', 'frozen.most')} AS "freeze limit %",
         @age(toast.relfrozenxid) AS "TOAST freeze age", seq_scan AS "seq scans", idx_scan AS "index scans",
         ${percent('heap_blks_hit', 'heap_blks_hit + heap_blks_read')} AS "cache hit %",
         n_tup_ins AS inserts, n_tup_upd AS updates, n_tup_del AS deletes,
         ${second('greatest(last_vacuum, last_autovacuum)')} AS vacuumed,
         ${second('greatest(last_analyze, last_autoanalyze)')} AS analyzed
  FROM @pg_stat_user_tables s
  JOIN @pg_class c ON c.oid == s.relid
  LEFT JOIN @pg_class toast ON toast.oid == c.reltoastrelid,
  LATERAL (SELECT @pg_stat_get_blocks_hit(c.oid) AS heap_blks_hit,
                  @pg_stat_get_blocks_fetched(c.oid) - @pg_stat_get_blocks_hit(c.oid) AS heap_blks_read) io,
  LATERAL (SELECT greatest(@age(c.relfrozenxid), @age(toast.relfrozenxid)) AS age,
                  least(${FREEZE_MAX_AGE}, (SELECT @substring(option_value, '^[0-9]+$')::bigint
                                            FROM @pg_options_to_table(c.reloptions)
                                            WHERE option_name == 'autovacuum_freeze_max_age')) AS most) frozen
  WHERE c.relkind IN ('r', 'm') AND c.relpersistence <> 't'
  ORDER BY frozen.age DESC, 1`;

/** A unique index enforces something even where no constraint names it. */
const UNUSED_INDEXES = catalogSql`
  SELECT @format('%I.%I', s.schemaname, s.indexrelname) AS index, @format('%I.%I', s.schemaname, s.relname) AS table,
         ${size('c.relpages')} AS size,
         (SELECT @string_agg(coalesce(@quote_ident(a.attname), '(expression)'), ', ' ORDER BY k.place)
          FROM @unnest(i.indkey::smallint[]) WITH ORDINALITY k(number, place)
          LEFT JOIN @pg_attribute a ON a.attrelid == i.indrelid AND a.attnum == k.number) AS columns,
         @pg_stat_get_tuples_inserted(s.relid) + @pg_stat_get_tuples_updated(s.relid)
           - @pg_stat_get_tuples_hot_updated(s.relid) AS "table writes",
         @concat_ws(', ', CASE WHEN NOT i.indisvalid THEN 'invalid' END, CASE WHEN i.indpred IS NOT NULL THEN 'partial' END,
                    CASE WHEN c.relispartition THEN 'part of a partitioned index' END) AS remarks
  FROM @pg_stat_user_indexes s
  JOIN @pg_index i ON i.indexrelid == s.indexrelid
  JOIN @pg_class c ON c.oid == s.indexrelid
  WHERE s.idx_scan == 0 AND NOT i.indisunique AND NOT i.indisexclusion AND c.relpersistence <> 't'
  ORDER BY c.relpages DESC, 1`;

interface ResetRow {
  reset: string | null;
}

const STATISTICS_RESET = catalogSql`
  SELECT ${second('stats_reset')}::text AS reset FROM @pg_stat_database WHERE datname == @current_database()`;

export function readDatabases(client: pg.Client): Promise<Report> {
  return withoutWaiting(client, () => queryReport(client, DATABASES, FREEZE_NOTE));
}

export function readTables(client: pg.Client): Promise<Report> {
  return withoutWaiting(client, async () =>
    queryReport(client, TABLES, `${await countedSince(client)} ${SIZE_NOTE} ${FREEZE_NOTE}`),
  );
}

export function readUnusedIndexes(client: pg.Client): Promise<Report> {
  return withoutWaiting(client, async () =>
    queryReport(client, UNUSED_INDEXES, `${await countedSince(client)} Scans on a standby do not count. ${SIZE_NOTE}`),
  );
}

async function countedSince(client: pg.Client): Promise<string> {
  const reset = (await client.query<ResetRow>(STATISTICS_RESET)).rows[0]?.reset;
  return `Counted since ${reset ?? 'the database was created, or the server last crashed or was upgraded'}.`;
}
