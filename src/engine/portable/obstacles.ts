import type pg from 'pg';
import { isPooledByTransaction } from '../../database/pooler';
import { unsupported } from '../capabilities';
import { POOLED, type Obstacle } from '../obstacles/obstacle';

const OLDEST_MAJOR = 13;
const LEAST_QUERY_SIZE = 256;

interface ServerRow {
  major: number;
  isReplica: boolean;
  isReadOnly: boolean;
  mayUseTemp: boolean;
  /** Null if the language has been dropped. */
  mayUsePlpgsql: boolean | null;
  tracksActivities: boolean;
  querySize: number;
  /** The rest are quoted, ready to stand in SQL. */
  forbiddenFunctions: string | null;
  role: string;
  database: string;
}

const SERVER_QUERY = `
  SELECT pg_catalog.current_setting('server_version_num')::int / 10000 AS major,
         pg_catalog.pg_is_in_recovery() AS "isReplica",
         pg_catalog.current_setting('default_transaction_read_only')::bool AS "isReadOnly",
         pg_catalog.has_database_privilege(pg_catalog.current_database(), 'TEMP') AS "mayUseTemp",
         (SELECT pg_catalog.has_language_privilege(oid, 'USAGE')
            FROM pg_catalog.pg_language WHERE lanname = 'plpgsql') AS "mayUsePlpgsql",
         pg_catalog.current_setting('track_activities')::bool AS "tracksActivities",
         (SELECT setting::int FROM pg_catalog.pg_settings WHERE name = 'track_activity_query_size') AS "querySize",
         (SELECT pg_catalog.string_agg(oid::pg_catalog.regprocedure::text, ', ' ORDER BY proname, pronargs)
            FROM pg_catalog.pg_proc
           WHERE proname = ANY ($1) AND pronamespace = 'pg_catalog'::pg_catalog.regnamespace
             AND NOT pg_catalog.has_function_privilege(oid, 'EXECUTE')) AS "forbiddenFunctions",
         pg_catalog.quote_ident(current_user) AS role,
         pg_catalog.quote_ident(pg_catalog.current_database()) AS database`;

/** What a stopped backend waits with, and reads its commands with. PUBLIC may call them unless that was revoked. */
const NEEDED_FUNCTIONS = [
  'pg_advisory_lock',
  'pg_advisory_lock_shared',
  'pg_try_advisory_lock',
  'pg_try_advisory_lock_shared',
  'pg_advisory_unlock',
  'pg_advisory_unlock_shared',
  'pg_advisory_unlock_all',
  'pg_stat_get_activity',
  'pg_stat_clear_snapshot',
];

/** What stands between this role and the portable engine, if anything. `side` is a second connection like `main`. */
export async function portableObstacle(main: pg.Client, side: pg.Client): Promise<Obstacle | undefined> {
  if (await isPooledByTransaction(main, side)) return POOLED;
  const server = (await main.query<ServerRow>(SERVER_QUERY, [NEEDED_FUNCTIONS])).rows[0] as ServerRow;
  return serverObstacle(server) ?? privilegeObstacle(server) ?? settingObstacle(server);
}

function serverObstacle({ major, isReplica }: ServerRow): Obstacle | undefined {
  if (major < OLDEST_MAJOR) {
    return {
      problem: `This server is PostgreSQL ${major}, and pgstep needs ${OLDEST_MAJOR} or later.`,
      fix: 'Upgrade it, or restore a dump of the database on a newer server.',
    };
  }
  return isReplica ? unsupported('portable', 'replicas').obstacle : undefined;
}

function privilegeObstacle(server: ServerRow): Obstacle | undefined {
  const { role, database, mayUseTemp, mayUsePlpgsql, forbiddenFunctions } = server;
  if (mayUsePlpgsql === null) {
    return { problem: `Database ${database} has no PL/pgSQL.`, fix: 'As its owner, run: CREATE EXTENSION plpgsql;' };
  }
  if (!mayUseTemp) {
    return {
      problem: `The portable engine creates temporary functions, which role ${role} may not do in database ${database}.`,
      fix: `As the database's owner, run: GRANT TEMPORARY ON DATABASE ${database} TO ${role};`,
    };
  }
  if (!mayUsePlpgsql) {
    return {
      problem: `The portable engine creates temporary PL/pgSQL functions, and role ${role} may not use that language.`,
      fix: `As a superuser, run: GRANT USAGE ON LANGUAGE plpgsql TO ${role};`,
    };
  }
  if (!forbiddenFunctions) return undefined;
  return {
    problem: `The portable engine waits on advisory locks and reads pg_stat_activity, which role ${role} may not do.`,
    fix: `As a superuser, run: GRANT EXECUTE ON FUNCTION ${forbiddenFunctions} TO ${role};`,
  };
}

function settingObstacle({ role, isReadOnly, tracksActivities, querySize }: ServerRow): Obstacle | undefined {
  if (isReadOnly) {
    return {
      problem: 'The portable engine creates temporary functions, and default_transaction_read_only is on.',
      fix: `Add options='-c default_transaction_read_only=off' to the connection, or connect as a role that may write.`,
    };
  }
  const channel = 'The portable engine passes its commands through pg_stat_activity';
  if (!tracksActivities) {
    return {
      problem: `${channel}, and track_activities is off.`,
      fix: `As a superuser, run: ALTER ROLE ${role} SET track_activities = on;`,
    };
  }
  if (querySize >= LEAST_QUERY_SIZE) return undefined;
  return {
    problem: `${channel}, and track_activity_query_size is ${querySize} bytes where it needs ${LEAST_QUERY_SIZE}.`,
    fix: 'Set track_activity_query_size to its default, 1024, and restart the server.',
  };
}
