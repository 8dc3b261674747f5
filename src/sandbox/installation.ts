import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { UserError } from '../language/user-error';
import { findProgram, isExecutable, runProgram } from './programs';

const OLDEST_MAJOR = 13;

/** A PostgreSQL on this machine, as its pg_config describes it. It may lack the server, the headers or both. */
export interface Installation {
  pgConfig: string;
  major: number;
  version: string;
  /** The minor versions of the server and of the headers, where present. Packages can leave the two apart. */
  serverMinor?: number;
  headerMinor?: number;
  binDirectory: string;
  moduleDirectory: string;
  shareDirectory: string;
  headerDirectory: string;
  pgxs: string;
}

/** Where packagers put versions side by side, off PATH: a folder, and the names in it that are PostgreSQL. */
const versionedHomes: [string, RegExp][] = [
  ['/usr/lib/postgresql', /^\d+$/],
  ['/usr', /^pgsql-\d+$/],
  ['/usr/local', /^pgsql$/],
  ['/usr/libexec', /^postgresql\d+$/],
  ['/opt/homebrew/opt', /^postgresql(@\d+)?$/],
  ['/usr/local/opt', /^postgresql(@\d+)?$/],
  ['/Applications/Postgres.app/Contents/Versions', /^\d+$/],
];

/** The supported installations: that of $PG_CONFIG alone if it is set, else the one on PATH and then the newest. */
export async function findInstallations(): Promise<Installation[]> {
  if (process.env.PG_CONFIG) return [await readInstallation(process.env.PG_CONFIG)];

  const versioned = versionedHomes.flatMap(([home, pattern]) =>
    (existsSync(home) ? readdirSync(home) : [])
      .filter((name) => pattern.test(name))
      .sort((a, b) => b.localeCompare(a, 'en', { numeric: true }))
      .map((name) => join(home, name, 'bin', 'pg_config')),
  );
  const candidates = [findProgram('pg_config') ?? [], versioned].flat().filter(isExecutable);
  const attempts = await Promise.allSettled(candidates.map(readInstallation));
  const found = attempts.flatMap((attempt) => (attempt.status === 'fulfilled' ? [attempt.value] : []));
  return [...new Map(found.map((installation) => [installation.binDirectory, installation])).values()];
}

export async function readInstallation(pgConfig: string): Promise<Installation> {
  const flags = ['--version', '--bindir', '--pkglibdir', '--sharedir', '--includedir-server', '--pgxs'];
  const [version = '', ...paths] = (await runProgram(pgConfig, flags)).trim().split('\n');
  const [binDirectory, moduleDirectory, shareDirectory, headerDirectory, pgxs] = paths.map((path) =>
    existsSync(path) ? realpathSync(path) : path,
  );
  const major = Number(/^PostgreSQL (\d+)/.exec(version)?.[1]);
  if (!major || !binDirectory || !moduleDirectory || !shareDirectory || !headerDirectory || !pgxs) {
    throw new UserError(`${pgConfig} is not pg_config. Name the one in the bin folder of your PostgreSQL server.`);
  }
  if (major < OLDEST_MAJOR) {
    throw new UserError(`${pgConfig} belongs to ${version}. pgstep needs PostgreSQL ${OLDEST_MAJOR} or later.`);
  }
  const server = await runProgram(join(binDirectory, 'postgres'), ['--version']).catch(() => '');
  const header = await readFile(join(headerDirectory, 'pg_config.h'), 'utf8').catch(() => '');
  const serverMinor = minorIn(/\(PostgreSQL\) (\S+)/.exec(server)?.[1]);
  const headerMinor = minorIn(/#define PG_VERSION "(\S+)/.exec(header)?.[1]);
  return {
    pgConfig,
    major,
    version,
    serverMinor,
    headerMinor,
    binDirectory,
    moduleDirectory,
    shareDirectory,
    headerDirectory,
    pgxs,
  };
}

export function hasServer({ binDirectory }: Installation): boolean {
  return ['postgres', 'initdb'].every((name) => isExecutable(join(binDirectory, name)));
}

/** Headers newer than the server do not count: their inline functions can call what the server lacks. */
export function hasHeaders({ headerDirectory, pgxs, headerMinor = 0, serverMinor = Infinity }: Installation): boolean {
  return existsSync(join(headerDirectory, 'plpgsql.h')) && existsSync(pgxs) && headerMinor <= serverMinor;
}

/** 4 for `17.4` or `17.4-1.pgdg120+2`, and 0 for `18beta1`. */
export function minorIn(version: string | undefined): number | undefined {
  return version === undefined ? undefined : Number(/^\d+\.(\d+)/.exec(version)?.[1] ?? 0);
}

export function hasExtension({ shareDirectory }: Pick<Installation, 'shareDirectory'>, name: string): boolean {
  return existsSync(join(shareDirectory, 'extension', `${name}.control`));
}
