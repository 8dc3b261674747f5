import type pg from 'pg';
import { catalogSql } from '../database/sql-text';

/** What composing a test needs to know of the database. */
export interface ServerFacts {
  database: string;
  major: number;
  /** Where an unqualified name is created. */
  currentSchema: string | null;
  schemas: string[];
  /** Where pgTAP is, whether it came as an extension or from its SQL file. */
  pgtap: { schema: string; isVisible: boolean } | null;
  isPgtapAvailable: boolean;
  /** Those that `runtests()` would call. */
  fixtures: { schema: string; name: string }[];
}

const FACTS = catalogSql`
  SELECT pg_catalog.current_database() AS database,
    pg_catalog.current_setting('server_version_num')::integer / 10000 AS major,
    pg_catalog.current_schema() AS "currentSchema",
    ARRAY(SELECT nspname::text FROM pg_catalog.pg_namespace) AS schemas,
    (SELECT pg_catalog.json_build_object('schema', n.nspname, 'isVisible', pg_catalog.pg_function_is_visible(p.oid))
     FROM pg_catalog.pg_proc AS p JOIN pg_catalog.pg_namespace AS n ON n.oid = p.pronamespace
     WHERE p.proname = 'no_plan' AND p.pronargs = 0
     ORDER BY pg_catalog.pg_function_is_visible(p.oid) DESC LIMIT 1) AS pgtap,
    EXISTS (SELECT FROM pg_catalog.pg_available_extensions WHERE name = 'pgtap') AS "isPgtapAvailable",
    ARRAY(SELECT pg_catalog.json_build_object('schema', n.nspname, 'name', p.proname)
          FROM pg_catalog.pg_proc AS p JOIN pg_catalog.pg_namespace AS n ON n.oid = p.pronamespace
          WHERE p.proname ~ '^(startup|setup|teardown|shutdown)' AND p.pronargs = 0 AND p.prokind = 'f'
            AND p.prorettype IN ('text'::regtype, 'void'::regtype)) AS fixtures`;

const IS_ANOTHERS_COPY = catalogSql`
  SELECT FROM pg_catalog.pg_proc AS p JOIN pg_catalog.pg_namespace AS n ON n.oid = p.pronamespace
  WHERE n.nspname = $1 AND p.proname = $2 AND NOT pg_catalog.pg_has_role(p.proowner, 'USAGE')
    AND pg_catalog.replace(p.prosrc, pg_catalog.chr(13), '') = pg_catalog.replace($3, pg_catalog.chr(13), '')`;

export async function readServerFacts(catalog: pg.ClientBase): Promise<ServerFacts> {
  const [facts] = (await catalog.query<ServerFacts>(FACTS)).rows;
  if (!facts) throw new Error('The server did not describe itself.');
  return facts;
}

/** Whether the server has this very body in a routine that the role may not replace. */
export async function isAnothersCopy(catalog: pg.ClientBase, schema: string, name: string, body: string) {
  return (await catalog.query(IS_ANOTHERS_COPY, [schema, name, body])).rows.length > 0;
}
