import pg from 'pg';
import type { SessionFilter } from '../engine';
import type { Obstacle } from './installation';

/** Only a session that has loaded the library can be caught. */
export type Reach = { catchesAny: true; warnings: string[] } | ({ catchesAny: false } & Obstacle);

interface PreloadRow {
  database: string;
  /** As this session has it. Null if the role may not read it. */
  current: string | null;
  /** From ALTER DATABASE and ALTER ROLE, which anyone may read. A null role is everyone. */
  overrides: { role: string | null; value: string }[];
  /** The other client sessions that the filter lets through. */
  sessions: { pid: number; loaded: boolean }[];
}

const preloadQuery = (schema: string) => `
  SELECT pg_catalog.current_database() AS database,
         (SELECT setting FROM pg_catalog.pg_settings WHERE name = 'session_preload_libraries') AS current,
         (SELECT coalesce(pg_catalog.json_agg(o), '[]') FROM (
            SELECT r.rolname AS role, pg_catalog.split_part(entry, '=', 2) AS value
              FROM pg_catalog.pg_db_role_setting s
              LEFT JOIN pg_catalog.pg_roles r ON r.oid = s.setrole
              LEFT JOIN pg_catalog.pg_database d ON d.oid = s.setdatabase,
                   pg_catalog.unnest(s.setconfig) AS entry
             WHERE (s.setdatabase = 0 OR d.datname = pg_catalog.current_database())
               AND pg_catalog.split_part(entry, '=', 1) = 'session_preload_libraries'
             ORDER BY s.setdatabase DESC) AS o) AS overrides,
         (SELECT coalesce(pg_catalog.json_agg(a), '[]') FROM (
            SELECT pid, ${pg.escapeIdentifier(schema)}.pgstep_is_loaded(pid) AS loaded
              FROM pg_catalog.pg_stat_activity
             WHERE datname = pg_catalog.current_database() AND backend_type = 'client backend'
               AND pid <> pg_catalog.pg_backend_pid() AND application_name <> pg_catalog.current_setting('application_name')
               AND pid = coalesce($1::int4, pid) AND usename = coalesce($2::name, usename)
               AND application_name = coalesce($3::text, application_name)
             ORDER BY pid) AS a) AS sessions`;

const RECONNECT = 'That takes no restart, but sessions that are already open must reconnect.';

/** `preloaded` is whether the client's own session had the library from its start. */
export async function inspectReach(
  client: pg.Client,
  { schema, preloaded }: { schema: string; preloaded: boolean },
  { pid, user, applicationName }: SessionFilter = {},
): Promise<Reach> {
  const row = (await client.query<PreloadRow>(preloadQuery(schema), [pid, user, applicationName]))
    .rows[0] as PreloadRow;
  const unloaded = row.sessions.filter(({ loaded }) => !loaded).map((session) => session.pid);
  const roles = row.overrides.flatMap(({ role, value }) => (role !== null && namesUs(value) ? [role] : []));
  const forEveryone = row.overrides.some(({ role, value }) => role === null && namesUs(value));
  const fix = `As a superuser, run: ${preloadStatement(row)} ${RECONNECT}${unreadableCaveat(row)}`;
  const preloadsSome = preloaded || roles.length > 0;

  if (pid !== undefined && unloaded.includes(pid)) {
    return {
      catchesAny: false,
      problem: `Session ${pid} cannot be caught: pgstep was not preloaded when it connected.`,
      fix: preloadsSome ? 'It must reconnect. Then attach to its new pid.' : fix,
    };
  }
  if (!preloadsSome && unloaded.length === row.sessions.length) {
    return { catchesAny: false, problem: 'Other sessions cannot be caught, because pgstep is not preloaded.', fix };
  }

  const warnings = [];
  if (!preloadsSome && pid === undefined)
    warnings.push(`New sessions cannot be caught: pgstep is not preloaded. ${fix}`);
  if (roles.length > 0 && !preloaded && !forEveryone && pid === undefined && !roles.includes(user ?? '')) {
    warnings.push(`pgstep is preloaded only for ${roles.join(', ')}. To catch other roles too: ${fix}`);
  }
  if (preloadsSome && unloaded.length > 0) {
    const pids = unloaded.slice(0, 10).join(', ') + (unloaded.length > 10 ? ` and ${unloaded.length - 10} more` : '');
    warnings.push(
      `Sessions that connected without pgstep preloaded must reconnect before they can be caught: ${pids}.`,
    );
  }
  return { catchesAny: true, warnings };
}

function libraries(setting: string): string[] {
  return setting
    .split(',')
    .map((name) => name.trim().replace(/^"(.*)"$/, '$1'))
    .filter(Boolean);
}

function namesUs(setting: string): boolean {
  return libraries(setting).some((name) => /(^|\/)pgstep(\.\w+)?$/.test(name));
}

function knownSetting({ overrides, current }: PreloadRow): string | undefined {
  return overrides.find(({ role }) => role === null)?.value ?? current ?? undefined;
}

/** Keeps what is preloaded now, and puts pgstep last so that it can chain to another plugin. */
function preloadStatement(row: PreloadRow): string {
  const others = libraries(knownSetting(row) ?? '').filter((name) => !namesUs(name));
  const list = [...others, 'pgstep'].map((name) => pg.escapeLiteral(name)).join(', ');
  return `ALTER DATABASE ${pg.escapeIdentifier(row.database)} SET session_preload_libraries = ${list};`;
}

function unreadableCaveat(row: PreloadRow): string {
  if (knownSetting(row) !== undefined) return '';
  return ' If `SHOW session_preload_libraries` names other libraries, list them before pgstep.';
}
