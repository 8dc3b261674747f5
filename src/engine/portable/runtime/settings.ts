/** SQL for what the helpers remember. */
import { SETTINGS } from '../protocol';

export const get = (name: string) => `nullif(pg_catalog.current_setting('${SETTINGS}.${name}', true), '')`;
export const set = (name: string, value: string) => `pg_catalog.set_config('${SETTINGS}.${name}', ${value}, false)`;

/** Remembered as `writes`. It moves when this transaction defines a routine or a trigger. */
export const CATALOG_WRITES = `pg_catalog.concat_ws(' ',
  pg_catalog.pg_stat_get_xact_tuples_inserted('pg_catalog.pg_proc'::regclass),
  pg_catalog.pg_stat_get_xact_tuples_updated('pg_catalog.pg_proc'::regclass),
  pg_catalog.pg_stat_get_xact_tuples_inserted('pg_catalog.pg_trigger'::regclass))`;
