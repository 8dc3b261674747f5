import pg from 'pg';
import { asSuperuser, grantObstacle, notCreated, readExtension, type Extension } from '../obstacles/extension-state';
import type { Obstacle } from '../obstacles/obstacle';
import { readServerVersion, versionObstacle } from '../obstacles/server-version';
import { PROTOCOL } from './server-api';

/** What stands between this role and the native engine on this database, if anything. */
export type Installation =
  { usable: true; schema: string; preloaded: boolean; warnings: string[] } | ({ usable: false } & Obstacle);

interface StatusRow {
  protocol: number;
  preloaded: boolean;
  conflict: string | null;
}

export const INSTALL = 'On the database server, run `pgstep install --pg-config /path/to/pg_config`.';
const FEATURE_NOT_SUPPORTED = '0A000';

/** Loads the extension's library into the client's session, if all is well. */
export async function inspectInstallation(client: pg.Client, clientProtocol = PROTOCOL): Promise<Installation> {
  const unusable = (obstacle: Obstacle) => ({ usable: false as const, ...obstacle });
  const tooOld = versionObstacle(await readServerVersion(client));
  if (tooOld) return unusable(tooOld);

  const extension = await readExtension(client, 'pgstep');
  const { schema } = extension;
  if (schema === null) return unusable(notCreated(extension, INSTALL));
  const missingGrant = grantObstacle(extension);
  if (missingGrant) return unusable(missingGrant);

  let status: StatusRow;
  try {
    status = await readStatus(client, schema);
  } catch (error) {
    if (!(error instanceof pg.DatabaseError)) throw error;
    return unusable({ problem: `The pgstep library does not load: ${error.message}.`, fix: INSTALL });
  }
  const obstacle =
    libraryObstacle(extension, status, clientProtocol) ??
    (await clientObstacle(client, schema, clientProtocol)) ??
    scriptObstacle(extension, status) ??
    conflictObstacle(status);
  if (obstacle) return unusable(obstacle);
  return { usable: true, schema, preloaded: status.preloaded, warnings: updateWarnings(extension) };
}

export async function readStatus(client: pg.Client, schema: string): Promise<StatusRow> {
  const { rows } = await client.query<StatusRow>(`SELECT * FROM ${pg.escapeIdentifier(schema)}.pgstep_status()`);
  return rows[0] as StatusRow;
}

export function conflictObstacle({ conflict }: Pick<StatusRow, 'conflict'>): Obstacle | undefined {
  if (conflict === null) return undefined;
  return {
    problem: `${conflict} was loaded after pgstep and took PL/pgSQL's one plugin slot.`,
    fix: `Load pgstep last, and both work: preload ${conflict} and list pgstep after it, as in '${conflict}, pgstep'.`,
  };
}

/** The library is older than this client, or than the SQL functions that call it. */
function libraryObstacle(extension: Extension, { protocol }: StatusRow, clientProtocol: number): Obstacle | undefined {
  const needed = Math.max(clientProtocol, protocolOf(extension.created));
  if (protocol >= needed) return undefined;
  const other =
    needed === clientProtocol
      ? 'this client speaks'
      : `version ${extension.created} of its SQL functions, in database ${extension.database}, needs`;
  const newer =
    needed === clientProtocol ? 'this version of pgstep' : `the pgstep that has version ${extension.created}`;
  return {
    problem: `The server's pgstep library speaks protocol ${protocol}, and ${other} ${needed}.`,
    fix:
      protocolOf(extension.installed) >= needed
        ? 'A newer one is installed, but the old one is still in memory. Restart the server if pgstep is in ' +
          "shared_preload_libraries, and otherwise renew the pooler's connections."
        : `Upgrade the library, with ${newer}. ${INSTALL}`,
  };
}

async function clientObstacle(client: pg.Client, schema: string, protocol: number): Promise<Obstacle | undefined> {
  try {
    await client.query(`SELECT ${pg.escapeIdentifier(schema)}.pgstep_handshake($1::pg_catalog.int4)`, [protocol]);
    return undefined;
  } catch (error) {
    if (!(error instanceof pg.DatabaseError) || error.code !== FEATURE_NOT_SUPPORTED) throw error;
    return { problem: `This client is too old: ${error.message}.`, fix: error.hint ?? 'Upgrade it.' };
  }
}

function scriptObstacle(extension: Extension, { protocol }: StatusRow): Obstacle | undefined {
  const { created, database } = extension;
  if (protocolOf(created) === protocol) return undefined;
  return {
    problem: `The pgstep library speaks protocol ${protocol}, and database ${database} still has version ${created} of its SQL functions.`,
    fix: updateFix(extension),
  };
}

function updateWarnings(extension: Extension): string[] {
  const { installed, created } = extension;
  if (!isOutdated(extension)) return [];
  return [
    `This database has version ${created} of the extension, and the server has ${installed}. ${updateFix(extension)}`,
  ];
}

/** Whether the server has files of a later version than the database has created. */
export function isOutdated({ installed, created }: Extension): boolean {
  return installed !== null && created !== null && installed.localeCompare(created, 'en', { numeric: true }) > 0;
}

function updateFix(extension: Extension): string {
  return `${asSuperuser(extension)} in database ${extension.database}, run: ALTER EXTENSION pgstep UPDATE;`;
}

/** Version 2.1 of the extension speaks protocol 2. */
function protocolOf(version: string | null): number {
  return Number.parseInt(version ?? '0', 10);
}
