import type pg from 'pg';
import { rolledBack } from './rolled-back';

/** No transaction that wrote anything has ended while this stays the same. It assigns no ID, and works on a standby. */
const SNAPSHOT = 'SELECT pg_catalog.pg_current_snapshot()::pg_catalog.text AS value';

/** Other sessions' temporary objects come and go all the time, and are of no use to us. */
export const LASTING_SCHEMA = `n.nspname !~ '^pg_(toast|temp_)'`;

const sumOf = (text: string, from: string) =>
  `(SELECT concat(count(*), ':', sum(hashtextextended(${text}, 0))) FROM ${from})`;
/** A row that is written gets a new `xmin`, and one that is deleted lowers the count. */
const versionsOf = (row: string, from: string) =>
  `(SELECT concat(count(*), ':', sum(${row}.xmin::text::int8)) FROM ${from})`;
const inSchema = (column: string) => `JOIN pg_namespace n ON n.oid = ${column} AND ${LASTING_SCHEMA}`;
const RELATIONS = `pg_class c ${inSchema('c.relnamespace')} AND c.relkind IN ('r', 'p', 'v', 'm', 'f', 'S', 'c')`;

/** TRUNCATE, REFRESH and GRANT write pg_class too, so there only the names count. */
const FINGERPRINT = `
  SELECT concat_ws(' ',
    ${versionsOf('n', `pg_namespace n WHERE ${LASTING_SCHEMA}`)},
    ${sumOf(`concat(c.oid, c.relname, n.nspname)`, RELATIONS)},
    ${versionsOf('a', `${RELATIONS} JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0`)},
    ${versionsOf('t', `pg_type t ${inSchema('t.typnamespace')}`)},
    ${versionsOf('p', `pg_proc p ${inSchema('p.pronamespace')}`)},
    ${versionsOf('g', `${RELATIONS} JOIN pg_trigger g ON g.tgrelid = c.oid`)},
    ${versionsOf('e', 'pg_enum e')},
    ${versionsOf('d', 'pg_description d')}) AS value`;

/** The fixed path keeps users' functions out of our queries, and has the server qualify users' types. */
const BEGIN = `
  BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
  SET LOCAL search_path = pg_catalog, pg_temp; SET LOCAL jit = off; SET LOCAL max_parallel_workers_per_gather = 0;
  SET LOCAL statement_timeout = '30s'`;

/** Stands for one state of a database's catalog. */
export interface CatalogStamp {
  snapshot: string;
  fingerprint: string;
}

/** Reads no table unless a transaction has ended since `previous`. */
export async function currentStamp(client: pg.ClientBase, previous?: CatalogStamp): Promise<CatalogStamp> {
  const snapshot = await valueOf(client, SNAPSHOT);
  if (snapshot === previous?.snapshot) return previous;
  return { snapshot, fingerprint: await readingCatalog(client, () => valueOf(client, FINGERPRINT)) };
}

/** Runs `work` on one snapshot, with only `pg_catalog` on the path. */
export function readingCatalog<T>(client: pg.ClientBase, work: () => Promise<T>): Promise<T> {
  return rolledBack(client, BEGIN, work);
}

async function valueOf(client: pg.ClientBase, query: string): Promise<string> {
  return (await client.query<{ value: string }>(query)).rows[0]?.value ?? '';
}
