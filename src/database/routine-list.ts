import type pg from 'pg';

interface ListedRoutine {
  database: string;
  schema: string;
  /** Its name, with the types of its arguments. */
  routine: string;
}

const PLPGSQL_ROUTINES = `
  SELECT pg_catalog.current_database() AS database, n.nspname AS schema,
         pg_catalog.format('%I(%s)', p.proname, pg_catalog.array_to_string(ARRAY(
           SELECT pg_catalog.format_type(t, NULL) FROM pg_catalog.unnest(p.proargtypes) t), ',')) AS routine
  FROM pg_catalog.pg_proc p
  JOIN pg_catalog.pg_namespace n ON n.oid = p.pronamespace
  JOIN pg_catalog.pg_language l ON l.oid = p.prolang
  WHERE l.lanname = 'plpgsql' AND NOT pg_catalog.pg_is_other_temp_schema(n.oid)
  ORDER BY schema, routine`;

export async function listRoutines(client: pg.Client): Promise<ListedRoutine[]> {
  return (await client.query<ListedRoutine>(PLPGSQL_ROUTINES)).rows;
}
