import pg from 'pg';
import { libraries, libraryName, namesLibrary } from '../../database/library-list';
import { isPooledByTransaction } from '../../database/pooler';
import { grantObstacle, notCreated, readExtension, type Extension } from '../obstacles/extension-state';
import { POOLED, type Obstacle } from '../obstacles/obstacle';
import { readServerVersion, versionObstacle } from '../obstacles/server-version';

export type Pldebugger =
  | {
      usable: true;
      /** pldebugger looks its own row types up by bare name, so a proxy needs this schema on its search_path. */
      schema: string;
      /** Why the temporary function that a launch first stops in cannot be created. */
      cannotLaunch?: Obstacle;
      /** Why global breakpoints do not work. A launch needs none, and loads the library by calling it. */
      cannotAttach?: Obstacle;
      /** Any other role may debug only the routines that it owns. */
      isSuperuser: boolean;
      /** The settings are hidden, or load another library after it. */
      mayBeDisplaced: boolean;
    }
  | ({ usable: false } & Obstacle);

const LIBRARY = 'plugin_debugger';

/** Takes PL/pgSQL's one plugin slot and passes nothing on. pgstep and plpgsql_check do pass calls on. */
const RIVAL = 'plprofiler';

/** What a launch calls. PUBLIC could call these until pldebugger 1.11. Attaching needs a superuser in any case. */
const NEEDED_FUNCTIONS = [
  'pldbg_abort_target',
  'pldbg_attach_to_port',
  'pldbg_continue',
  'pldbg_deposit_value',
  'pldbg_drop_breakpoint',
  'pldbg_get_breakpoints',
  'pldbg_get_breakpoints',
  'pldbg_get_proxy_info',
  'pldbg_get_stack',
  'pldbg_get_variables',
  'pldbg_oid_debug',
  'pldbg_select_frame',
  'pldbg_set_breakpoint',
  'pldbg_step_into',
  'pldbg_step_over',
  'pldbg_wait_for_breakpoint',
];

interface SessionRow {
  isSuperuser: boolean;
  mayUseTemp: boolean;
  mayUsePlpgsql: boolean;
  /** Null if the role may not read them. */
  shared: string | null;
  session: string | null;
  /** Whether `session` is set for this role or connection alone, and so says nothing of the callers. */
  sessionIsOwn: boolean | null;
}

const SESSION_QUERY = `
  SELECT pg_catalog.current_setting('is_superuser')::bool AS "isSuperuser",
         pg_catalog.has_database_privilege(pg_catalog.current_database(), 'TEMP') AS "mayUseTemp",
         EXISTS (SELECT FROM pg_catalog.pg_language
                  WHERE lanname = 'plpgsql' AND pg_catalog.has_language_privilege(oid, 'USAGE')) AS "mayUsePlpgsql",
         (SELECT setting FROM pg_catalog.pg_settings WHERE name = 'shared_preload_libraries') AS shared,
         (SELECT setting FROM pg_catalog.pg_settings WHERE name = 'session_preload_libraries') AS session,
         (SELECT source IN ('user', 'database user', 'client')
            FROM pg_catalog.pg_settings WHERE name = 'session_preload_libraries') AS "sessionIsOwn"`;

/** What the next start of the server will load. Only a superuser may ask. */
const CONFIGURED_QUERY = `
  SELECT setting FROM pg_catalog.pg_file_settings WHERE name = 'shared_preload_libraries' ORDER BY seqno DESC LIMIT 1`;

/**
 * What stands between this role and pldebugger, if anything. `side` is a second connection like `main`.
 * Loads the library into `main`'s session, if all is well.
 */
export async function inspectPldebugger(main: pg.Client, side: pg.Client): Promise<Pldebugger> {
  const unusable = (obstacle: Obstacle) => ({ usable: false as const, ...obstacle });
  const version = await readServerVersion(main);
  const unfit = versionObstacle(version) ?? ((await isPooledByTransaction(main, side)) ? POOLED : undefined);
  if (unfit) return unusable(unfit);

  const install = `Install pldebugger on the database server: on Debian or Ubuntu, the package postgresql-${version.major}-pldebugger.`;
  const extension = await readExtension(main, 'pldbgapi', NEEDED_FUNCTIONS);
  const { schema } = extension;
  if (schema === null) return unusable(notCreated(extension, install));

  const row = (await main.query<SessionRow>(SESSION_QUERY)).rows[0] as SessionRow;
  const obstacle = grantObstacle(extension) ?? (await loadObstacle(main, schema, install)) ?? rivalObstacle(row);
  if (obstacle) return unusable(obstacle);

  const { isSuperuser } = row;
  const cannotAttach = isSuperuser ? await preloadObstacle(main, row) : superuserObstacle(extension, row);
  const mayBeDisplaced = row.shared === null || loadedLater(row).length > 0;
  return {
    usable: true,
    schema,
    isSuperuser,
    mayBeDisplaced,
    cannotLaunch: launchObstacle(extension, row),
    cannotAttach,
  };
}

/** For when the settings are hidden, or name no plugin that we know. */
export const DISPLACED: Obstacle = {
  problem: `pldebugger does not stop at a breakpoint: a library loaded after ${LIBRARY} took PL/pgSQL's one plugin slot.`,
  fix:
    `Have a superuser look for another PL/pgSQL plugin, such as ${RIVAL}, in shared_preload_libraries and ` +
    `session_preload_libraries, and remove it or load it before ${LIBRARY}.`,
};

async function loadObstacle(client: pg.Client, schema: string, install: string): Promise<Obstacle | undefined> {
  try {
    await client.query(`SELECT * FROM ${pg.escapeIdentifier(schema)}.pldbg_get_proxy_info()`);
    return undefined;
  } catch (error) {
    if (!(error instanceof pg.DatabaseError)) throw error;
    return { problem: `The ${LIBRARY} library does not load: ${error.message}.`, fix: install };
  }
}

function loadedLater({ shared, session }: SessionRow): string[] {
  const order = [...new Set(libraries(`${shared ?? ''},${session ?? ''}`).map(libraryName))];
  return order.includes(LIBRARY) ? order.slice(order.indexOf(LIBRARY) + 1) : [];
}

function rivalObstacle(row: SessionRow): Obstacle | undefined {
  const { shared } = row;
  if (!loadedLater(row).includes(RIVAL)) return undefined;
  return {
    problem: `${RIVAL} was loaded after ${LIBRARY} and took PL/pgSQL's one plugin slot.`,
    fix: namesLibrary(shared ?? '', RIVAL)
      ? `Only the later of the two works. ${preloadFix(shared ?? '')}`
      : `Take ${RIVAL} out of session_preload_libraries, and reconnect.`,
  };
}

function launchObstacle({ role, database, isReplica }: Extension, row: SessionRow): Obstacle | undefined {
  const need = 'A launch with pldebugger starts in a temporary PL/pgSQL function';
  if (isReplica) {
    return { problem: `${need}, and a replica allows no writes.`, fix: 'Connect to the primary, or attach instead.' };
  }
  const grants = [
    ...(row.mayUseTemp ? [] : [`GRANT TEMPORARY ON DATABASE ${database} TO ${role};`]),
    ...(row.mayUsePlpgsql ? [] : [`GRANT USAGE ON LANGUAGE plpgsql TO ${role};`]),
  ];
  if (grants.length === 0) return undefined;
  return {
    problem: `${need}, which role ${role} may not create.`,
    fix: `As a superuser in database ${database}, run: ${grants.join(' ')}`,
  };
}

function superuserObstacle(extension: Extension, row: SessionRow): Obstacle {
  const { role } = extension;
  const preloading =
    row.shared === null
      ? ` They also need ${LIBRARY} in shared_preload_libraries, which this role may not read.`
      : isPreloaded(row)
        ? ''
        : ` They also need ${LIBRARY} in shared_preload_libraries, where it is not.`;
  return {
    problem: `pldebugger lets only a superuser set the global breakpoints that attaching needs, and role ${role} is not one.${preloading}`,
    fix: 'Connect as a superuser, or use the native engine, which needs only a grant.',
  };
}

async function preloadObstacle(client: pg.Client, row: SessionRow): Promise<Obstacle | undefined> {
  if (isPreloaded(row)) return undefined;
  const { rows } = await client.query<{ setting: string }>(CONFIGURED_QUERY);
  const configured = rows[0]?.setting ?? row.shared ?? '';
  const problem = `Other sessions cannot be caught, because ${LIBRARY} was not in shared_preload_libraries when the server started.`;
  const isPending = namesLibrary(configured, LIBRARY);
  return { problem, fix: isPending ? 'The configuration now names it. Restart the server.' : preloadFix(configured) };
}

function isPreloaded({ shared, session, sessionIsOwn }: SessionRow): boolean {
  return namesLibrary(shared ?? '', LIBRARY) || (!sessionIsOwn && namesLibrary(session ?? '', LIBRARY));
}

/** Keeps what is preloaded. pldebugger passes no calls on, so it goes ahead of the plugins that do. */
function preloadFix(setting: string): string {
  const others = libraries(setting).filter((entry) => libraryName(entry) !== LIBRARY);
  const rivals = others.filter((entry) => libraryName(entry) === RIVAL);
  const list = [...rivals, LIBRARY, ...others.filter((entry) => !rivals.includes(entry))].map(pg.escapeLiteral);
  return `As a superuser, run: ALTER SYSTEM SET shared_preload_libraries = ${list.join(', ')}; Then restart the server.`;
}
