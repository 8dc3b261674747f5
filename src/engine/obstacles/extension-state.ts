import type pg from 'pg';
import type { Obstacle } from './obstacle';

/** An extension as one role sees it in one database. */
export interface Extension {
  name: string;
  /** The version whose files are on the server, if any. */
  installed: string | null;
  /** The version that is created in this database, if any. */
  created: string | null;
  schema: string | null;
  mayUseSchema: boolean | null;
  isReplica: boolean;
  /** The rest are quoted, ready to stand in SQL. */
  quotedSchema: string | null;
  role: string;
  database: string;
  forbiddenFunctions: string | null;
}

/** A function's arguments are spelt out only where a namesake would make its name ambiguous. */
const EXTENSION_QUERY = `
  SELECT wanted.name, e.extversion AS created, n.nspname AS schema,
         (SELECT default_version FROM pg_catalog.pg_available_extensions a WHERE a.name = wanted.name) AS installed,
         pg_catalog.has_schema_privilege(n.oid, 'USAGE') AS "mayUseSchema",
         pg_catalog.pg_is_in_recovery() AS "isReplica",
         pg_catalog.quote_ident(n.nspname) AS "quotedSchema",
         pg_catalog.quote_ident(current_user) AS role,
         pg_catalog.quote_ident(pg_catalog.current_database()) AS database,
         (SELECT pg_catalog.string_agg(
                   pg_catalog.format('%I.%I%s', n.nspname, p.proname,
                     (SELECT '(' || pg_catalog.oidvectortypes(p.proargtypes) || ')'
                        FROM pg_catalog.pg_proc o
                       WHERE o.proname = p.proname AND o.pronamespace = p.pronamespace AND o.oid <> p.oid LIMIT 1)),
                   ', ' ORDER BY p.proname)
            FROM pg_catalog.pg_depend d JOIN pg_catalog.pg_proc p ON p.oid = d.objid
           WHERE d.refclassid = 'pg_catalog.pg_extension'::regclass AND d.refobjid = e.oid AND d.deptype = 'e'
             AND d.classid = 'pg_catalog.pg_proc'::regclass
             AND ($2::name[] IS NULL OR p.proname = ANY ($2))
             AND NOT pg_catalog.has_function_privilege(p.oid, 'EXECUTE')) AS "forbiddenFunctions"
    FROM (SELECT $1::name AS name) AS wanted
    LEFT JOIN pg_catalog.pg_extension e ON e.extname = wanted.name
    LEFT JOIN pg_catalog.pg_namespace n ON n.oid = e.extnamespace`;

/** `neededFunctions` are those that the role must be able to call. Absent: all. */
export async function readExtension(client: pg.Client, name: string, neededFunctions?: string[]): Promise<Extension> {
  return (await client.query<Extension>(EXTENSION_QUERY, [name, neededFunctions])).rows[0] as Extension;
}

/** Who is to run a statement that writes to the catalog, and where. */
export function asSuperuser({ isReplica }: { isReplica: boolean }): string {
  return isReplica ? 'On the primary, as a superuser' : 'As a superuser';
}

/** `install` says how to put the extension's files on a server. */
export function notCreated(extension: Extension, install: string): Obstacle {
  const { name, installed, database, isReplica } = extension;
  const create = `${asSuperuser(extension)} in database ${database}, run: CREATE EXTENSION ${name};`;
  const fix = isReplica ? `The primary needs its files too. ${create}` : create;
  return installed === null
    ? { problem: `The ${name} extension is not installed on this server.`, fix: `${install} ${fix}` }
    : { problem: `The ${name} extension is not created in database ${database}.`, fix };
}

export function grantObstacle(extension: Extension): Obstacle | undefined {
  const { name, role, database, quotedSchema, mayUseSchema, forbiddenFunctions } = extension;
  const grants = [
    ...(mayUseSchema ? [] : [`GRANT USAGE ON SCHEMA ${quotedSchema} TO ${role};`]),
    ...(forbiddenFunctions ? [`GRANT EXECUTE ON FUNCTION ${forbiddenFunctions} TO ${role};`] : []),
  ];
  if (grants.length === 0) return undefined;
  return {
    problem: `Role ${role} has no permission to use the ${name} extension.`,
    fix: `${asSuperuser(extension)} in database ${database}, run: ${grants.join(' ')}`,
  };
}
