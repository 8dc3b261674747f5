import pg from 'pg';
import type { Obstacle } from '../obstacle';
import { PROTOCOL } from './server-api';

/** What stands between this role and the native engine on this database, if anything. */
export type Installation = { usable: true; schema: string; preloaded: boolean } | ({ usable: false } & Obstacle);

interface ExtensionRow {
  available: boolean;
  schema: string | null;
  /** The rest are quoted, ready to stand in SQL. */
  quotedSchema: string | null;
  role: string;
  database: string;
  mayUseSchema: boolean | null;
  forbiddenFunctions: string[] | null;
}

const EXTENSION_QUERY = `
  SELECT EXISTS (SELECT FROM pg_catalog.pg_available_extensions WHERE name = 'pgstep') AS available,
         n.nspname AS schema,
         pg_catalog.quote_ident(n.nspname) AS "quotedSchema",
         pg_catalog.quote_ident(current_user) AS role,
         pg_catalog.quote_ident(pg_catalog.current_database()) AS database,
         pg_catalog.has_schema_privilege(n.oid, 'USAGE') AS "mayUseSchema",
         (SELECT pg_catalog.array_agg(p.proname::text ORDER BY p.proname)
            FROM pg_catalog.pg_depend d JOIN pg_catalog.pg_proc p ON p.oid = d.objid
           WHERE d.refclassid = 'pg_catalog.pg_extension'::regclass AND d.refobjid = e.oid AND d.deptype = 'e'
             AND d.classid = 'pg_catalog.pg_proc'::regclass
             AND NOT pg_catalog.has_function_privilege(p.oid, 'EXECUTE')) AS "forbiddenFunctions"
    FROM (SELECT) AS one
    LEFT JOIN pg_catalog.pg_extension e ON e.extname = 'pgstep'
    LEFT JOIN pg_catalog.pg_namespace n ON n.oid = e.extnamespace`;

interface StatusRow {
  protocol: number;
  preloaded: boolean;
  conflict: string | null;
}

const INSTALL = 'On the database server, run `pgstep install --pg-config /path/to/pg_config`.';

/** Loads the extension's library into the client's session, if all is well. */
export async function inspectInstallation(client: pg.Client): Promise<Installation> {
  const extension = (await client.query<ExtensionRow>(EXTENSION_QUERY)).rows[0] as ExtensionRow;
  if (extension.schema === null) return { usable: false, ...notCreated(extension) };
  const missingGrant = grantObstacle(extension);
  if (missingGrant) return { usable: false, ...missingGrant };

  let status: StatusRow;
  try {
    status = await readStatus(client, extension.schema);
  } catch (error) {
    if (!(error instanceof pg.DatabaseError)) throw error;
    return { usable: false, problem: `The pgstep library does not load: ${error.message}.`, fix: INSTALL };
  }
  const obstacle = protocolObstacle(status) ?? conflictObstacle(status);
  return obstacle
    ? { usable: false, ...obstacle }
    : { usable: true, schema: extension.schema, preloaded: status.preloaded };
}

export async function readStatus(client: pg.Client, schema: string): Promise<StatusRow> {
  const { rows } = await client.query<StatusRow>(`SELECT * FROM ${pg.escapeIdentifier(schema)}.pgstep_status()`);
  return rows[0] as StatusRow;
}

function notCreated({ available, database }: ExtensionRow): Obstacle {
  const create = `As a superuser in database ${database}, run: CREATE EXTENSION pgstep;`;
  return available
    ? { problem: `The pgstep extension is not created in database ${database}.`, fix: create }
    : { problem: 'The pgstep extension is not installed on this server.', fix: `${INSTALL} ${create}` };
}

function grantObstacle({ role, quotedSchema, mayUseSchema, forbiddenFunctions }: ExtensionRow): Obstacle | undefined {
  const functions = forbiddenFunctions?.map((name) => `${quotedSchema}.${name}`).join(', ');
  const grants = [
    ...(mayUseSchema ? [] : [`GRANT USAGE ON SCHEMA ${quotedSchema} TO ${role};`]),
    ...(functions ? [`GRANT EXECUTE ON FUNCTION ${functions} TO ${role};`] : []),
  ];
  if (grants.length === 0) return undefined;
  return {
    problem: `Role ${role} has no permission to use the pgstep extension.`,
    fix: `As a superuser, run: ${grants.join(' ')}`,
  };
}

function protocolObstacle({ protocol }: StatusRow): Obstacle | undefined {
  if (protocol === PROTOCOL) return undefined;
  return {
    problem: `The server's pgstep extension speaks protocol ${protocol}, and this client speaks ${PROTOCOL}.`,
    fix: protocol > PROTOCOL ? 'Upgrade pgstep here.' : `${INSTALL} Then run: ALTER EXTENSION pgstep UPDATE;`,
  };
}

export function conflictObstacle({ conflict }: Pick<StatusRow, 'conflict'>): Obstacle | undefined {
  if (conflict === null) return undefined;
  return {
    problem: `${conflict} was loaded after pgstep and took PL/pgSQL's one plugin slot.`,
    fix: `Load pgstep last, and both work: preload ${conflict} and list pgstep after it, as in '${conflict}, pgstep'.`,
  };
}
