import { existsSync, realpathSync } from 'node:fs';
import type pg from 'pg';
import { connect } from '../database/connect';
import { describeConnection, type ConnectionOptions } from '../database/connection-options';
import { isOutdated } from '../engine/native/installation';
import { preloadStatement } from '../engine/native/preloading';
import { asSuperuser, grantObstacle, readExtension } from '../engine/obstacles/extension-state';
import { ObstacleError } from '../engine/obstacles/obstacle';
import { readServerVersion, versionObstacle, type ServerVersion } from '../engine/obstacles/server-version';
import { UserError } from '../language/user-error';
import type { Installation } from '../sandbox/installation';

/** The server that `pgstep install` is meant for. */
export interface RunningServer {
  version: ServerVersion;
  /** Where it looks for extensions. Null if the role may not know. */
  directories: { PKGLIBDIR: string; SHAREDIR: string } | null;
}

const MAY_READ_DIRECTORIES = `
  SELECT WHERE pg_catalog.has_table_privilege('pg_catalog.pg_config', 'SELECT')
           AND pg_catalog.has_function_privilege('pg_catalog.pg_config()', 'EXECUTE')`;
const DIRECTORIES_QUERY = 'SELECT pg_catalog.json_object_agg(name, setting) AS directories FROM pg_catalog.pg_config';

export function readRunningServer(options: ConnectionOptions): Promise<RunningServer> {
  return withClient(options, async (client) => {
    const version = await readServerVersion(client);
    const tooOld = versionObstacle(version);
    if (tooOld) throw new ObstacleError(tooOld);
    if (!(await client.query(MAY_READ_DIRECTORIES)).rowCount) return { version, directories: null };
    const { rows } = await client.query<Pick<RunningServer, 'directories'>>(DIRECTORIES_QUERY);
    return { version, directories: rows[0]?.directories ?? null };
  });
}

/** Why what is built with this pg_config would not serve the server, and the way out. */
export function mismatch(installation: Installation, { version, directories }: RunningServer): string | undefined {
  const { pgConfig, major, serverMinor = 0, moduleDirectory, shareDirectory } = installation;
  const wayOut = "On the server's machine, name its own with --pg-config.";
  if (major !== version.major) {
    return `${pgConfig} belongs to PostgreSQL ${major}, and the server is PostgreSQL ${version.major}. ${wayOut}`;
  }
  for (const [ours, theirs = ours] of [
    [moduleDirectory, directories?.PKGLIBDIR],
    [shareDirectory, directories?.SHAREDIR],
  ] as const) {
    if (ours !== (existsSync(theirs) ? realpathSync(theirs) : theirs)) {
      return `${pgConfig} installs into ${ours}, and the server looks in ${theirs}. ${wayOut}`;
    }
  }
  if (serverMinor <= version.minor) return undefined;
  return (
    `${pgConfig} belongs to PostgreSQL ${major}.${serverMinor}, and the server runs ${major}.${version.minor}, ` +
    'which may not load what that builds. If the server has been upgraded, restart it first.'
  );
}

/** What remains to be done in the connection's database, once the files are in place. */
export function stepsLeft(options: ConnectionOptions): Promise<string> {
  return withClient(options, async (client) => {
    const extension = await readExtension(client, 'pgstep');
    if (extension.installed === null) {
      throw new UserError(
        `${describeConnection(options)} does not see these files, so it runs on another machine, in a container ` +
          'or from another installation. Run `pgstep install` there.',
      );
    }
    const isCreated = extension.created !== null;
    const preload = await preloadStatement(client);
    const statements = [
      ...(isCreated ? [] : ['CREATE EXTENSION pgstep;']),
      ...(isOutdated(extension) ? ['ALTER EXTENSION pgstep UPDATE;'] : []),
      ...(preload ? [`${preload.sql}  -- only for attaching`] : []),
    ];
    const where = `${asSuperuser(extension)} in database ${extension.database}`;
    const paragraphs = [
      statements.length > 0 ? `${where}:\n\n  ${statements.join('\n  ')}` : 'No SQL is left to run as a superuser.',
      preload?.caveat,
      isCreated && grantObstacle(extension)?.fix,
      isCreated && 'Open sessions keep the old library. If it is in shared_preload_libraries, restart the server.',
      'Then `pgstep doctor` checks the result, and gives the GRANT for a role that is not a superuser.',
    ];
    return paragraphs.filter(Boolean).join('\n\n');
  });
}

async function withClient<T>(options: ConnectionOptions, use: (client: pg.Client) => Promise<T>): Promise<T> {
  const client = await connect(options);
  try {
    return await use(client);
  } finally {
    await client.end();
  }
}
