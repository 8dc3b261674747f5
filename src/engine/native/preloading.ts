import pg from 'pg';
import { libraries, namesLibrary } from '../../database/library-list';
import type { SessionFilter } from '../engine';
import { asSuperuser } from '../obstacles/extension-state';
import type { Obstacle } from '../obstacles/obstacle';

/** Only a session that has loaded the library can be caught. */
export type Reach =
  { catches: 'preloaded'; warnings: string[] } | ({ catches: 'loaded by hand' | 'nothing' } & Obstacle);

interface PreloadRow {
  database: string;
  role: string;
  isReplica: boolean;
  /** The server-wide settings. Null if the role may not read them, or an override hides the value. */
  shared: string | null;
  serverWide: string | null;
  /** From ALTER DATABASE and ALTER ROLE, which anyone may read. A null role is everyone. The strongest come first. */
  overrides: { role: string | null; value: string }[];
  /** The other client sessions that the filter lets through. */
  sessions: { pid: number; role: string; loaded: boolean }[];
}

/** `isLoaded` is an expression over `pid`. */
const preloadQuery = (isLoaded: string) => `
  SELECT pg_catalog.current_database() AS database, session_user AS role, pg_catalog.pg_is_in_recovery() AS "isReplica",
         (SELECT setting FROM pg_catalog.pg_settings WHERE name = 'shared_preload_libraries') AS shared,
         (SELECT setting FROM pg_catalog.pg_settings
           WHERE name = 'session_preload_libraries' AND source NOT IN ('user', 'database user')) AS "serverWide",
         (SELECT coalesce(pg_catalog.json_agg(o), '[]') FROM (
            SELECT r.rolname AS role, pg_catalog.substr(entry, pg_catalog.strpos(entry, '=') + 1) AS value
              FROM pg_catalog.pg_db_role_setting s
              LEFT JOIN pg_catalog.pg_roles r ON r.oid = s.setrole
              LEFT JOIN pg_catalog.pg_database d ON d.oid = s.setdatabase,
                   pg_catalog.unnest(s.setconfig) AS entry
             WHERE (s.setdatabase = 0 OR d.datname = pg_catalog.current_database())
               AND pg_catalog.split_part(entry, '=', 1) = 'session_preload_libraries'
             ORDER BY s.setdatabase DESC, r.rolname) AS o) AS overrides,
         (SELECT coalesce(pg_catalog.json_agg(a), '[]') FROM (
            SELECT pid, usename AS role, ${isLoaded} AS loaded
              FROM pg_catalog.pg_stat_activity
             WHERE datname = pg_catalog.current_database() AND backend_type = 'client backend'
               AND pid <> pg_catalog.pg_backend_pid()
               AND (pid = $1::int4 OR $1 IS NULL AND application_name <> pg_catalog.current_setting('application_name'))
               AND usename = coalesce($2::name, usename)
               AND application_name = coalesce($3::text, application_name)
             ORDER BY pid) AS a) AS sessions`;

const RECONNECT = 'That takes no restart, but sessions that are already open must reconnect.';
const MAX_PIDS_SHOWN = 10;

/** `preloaded` is whether the client's own session had the library from its start. */
export async function inspectReach(
  client: pg.Client,
  { schema, preloaded }: { schema: string; preloaded: boolean },
  { pid, user, applicationName }: SessionFilter = {},
): Promise<Reach> {
  const query = preloadQuery(`${pg.escapeIdentifier(schema)}.pgstep_is_loaded(pid)`);
  const { rows } = await client.query<PreloadRow>(query, [pid, user, applicationName]);
  const row = rows[0] as PreloadRow;
  const setup = new PreloadSetup(row, preloaded);

  if (pid !== undefined) {
    const [session] = row.sessions;
    if (!session || session.loaded) return { catches: 'preloaded', warnings: [] };
    return {
      catches: 'nothing',
      problem: `Session ${pid} cannot be caught: pgstep was not preloaded when it connected.`,
      fix: setup.covers(session.role) ? 'It must reconnect. Then attach to its new pid.' : setup.fix([session.role]),
    };
  }

  const wanted = user === undefined ? [null, ...setup.rolesWithOwnSetting] : [user];
  const covered = wanted.filter((role) => setup.covers(role));
  const missed = wanted.filter((role) => !setup.covers(role));
  const fix = setup.fix(missed);
  if (covered.length === 0) {
    const cause = `pgstep is not preloaded${user === undefined ? '' : ` for ${user}`}.`;
    const catches = row.sessions.some(({ loaded }) => loaded) ? 'loaded by hand' : 'nothing';
    return { catches, problem: `New sessions cannot be caught, because ${cause}`, fix };
  }

  const warnings = [];
  if (missed.includes(null)) {
    warnings.push(`pgstep is preloaded only for ${covered.join(', ')}, so other roles cannot be caught. ${fix}`);
  } else if (missed.length > 0) {
    const cause = 'their own session_preload_libraries leaves pgstep out';
    warnings.push(`Sessions of ${missed.join(', ')} cannot be caught: ${cause}. ${fix}`);
  }
  const older = row.sessions.filter(({ role, loaded }) => !loaded && setup.covers(role));
  if (older.length > 0) {
    const shown = older.slice(0, MAX_PIDS_SHOWN).map((session) => session.pid);
    const rest = older.length > shown.length ? ` and ${older.length - shown.length} more` : '';
    warnings.push(
      `Sessions that connected before pgstep was preloaded must reconnect to be caught: ${shown.join(', ')}${rest}.`,
    );
  }
  return { catches: 'preloaded', warnings };
}

/** What preloads pgstep for this database, unless the settings show that it is. Needs no extension. */
export async function preloadStatement(client: pg.Client): Promise<{ sql: string; caveat: string } | undefined> {
  const { rows } = await client.query<PreloadRow>(preloadQuery('false'), [null, null, null]);
  const setup = new PreloadSetup(rows[0] as PreloadRow, false);
  return setup.covers(null) ? undefined : setup.statements([null]);
}

/** Whose new sessions load the library. A null role stands for all that have no setting of their own. */
class PreloadSetup {
  readonly rolesWithOwnSetting: string[];

  constructor(
    private readonly row: PreloadRow,
    private readonly preloaded: boolean,
  ) {
    this.rolesWithOwnSetting = [...new Set(row.overrides.flatMap(({ role }) => role ?? []))];
  }

  covers(role: string | null): boolean {
    const setting = this.settingOf(role);
    if (this.isShared()) return true;
    if (setting !== undefined) return namesUs(setting);
    // The server-wide value cannot be read, but our own session shows what it does.
    return this.preloaded && this.settingOf(this.row.role) === undefined;
  }

  fix(roles: (string | null)[]): string {
    const { sql, caveat } = this.statements(roles);
    return `${asSuperuser(this.row)}, run: ${sql} ${RECONNECT} ${caveat}`.trimEnd();
  }

  /** Keeps what is preloaded now, and puts pgstep last so that it can chain to another plugin. */
  statements(roles: (string | null)[]): { sql: string; caveat: string } {
    const database = `DATABASE ${pg.escapeIdentifier(this.row.database)}`;
    const statements = roles.map((role) => {
      const hasOwn = role !== null && this.rolesWithOwnSetting.includes(role);
      const subject = hasOwn ? `ROLE ${pg.escapeIdentifier(role)} IN ${database}` : database;
      const list = [...libraries(this.settingOf(role) ?? ''), 'pgstep'].map((name) => pg.escapeLiteral(name));
      return `ALTER ${subject} SET session_preload_libraries = ${list.join(', ')};`;
    });
    const caveat = roles.some((role) => this.settingOf(role) === undefined)
      ? 'If `SHOW session_preload_libraries` names other libraries, list them before pgstep.'
      : '';
    return { sql: statements.join(' '), caveat };
  }

  private settingOf(role: string | null): string | undefined {
    const override = (whose: string | null) => this.row.overrides.find((entry) => entry.role === whose)?.value;
    return override(role) ?? override(null) ?? this.row.serverWide ?? undefined;
  }

  /** Where the setting cannot be read, it is what explains a library that nothing else loaded. */
  private isShared(): boolean {
    if (this.row.shared !== null) return namesUs(this.row.shared);
    const own = this.settingOf(this.row.role);
    return this.preloaded && own !== undefined && !namesUs(own);
  }
}

function namesUs(setting: string): boolean {
  return namesLibrary(setting, 'pgstep');
}
