import { randomBytes } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import pg from 'pg';
import { UserError } from '../language/user-error';
import { Cluster, loopback, serverAccount, superuser } from './cluster';
import { packageRoot } from './package-root';
import { runProgram } from './programs';
import type { Progress } from './progress';
import { Scratch } from './scratch';
import { chooseServer, type SandboxEngine, type ServerWish } from './server-choice';

export interface SandboxOptions extends ServerWish, Progress {
  /** Load examples/. */
  examples?: boolean;
  /** Load the native plugin into every session, as attaching needs. Launching does not. */
  preload?: boolean;
  /** Server parameters. */
  settings?: Record<string, string>;
}

export interface Sandbox {
  /** Connects as the superuser to the database that holds the engine's extension and the examples. */
  url: string;
  port: number;
  engine: SandboxEngine;
  major: number;
  /** Why the engine is portable although none was asked for. */
  whyNotNative?: string;
  socketDirectory: string;
  binDirectory: string;
  shareDirectory: string;
  dataDirectory: string;
  logFile: string;
  /** Settles when the server has gone, for whatever reason. */
  ended: Promise<unknown>;
  /** Stops the server and removes its files. That also happens when this process ends in any way. */
  stop(): Promise<void>;
}

export const examplesDirectory = join(packageRoot, 'examples');

const database = 'postgres';
const extensionOf = { native: 'pgstep', pldbgapi: 'pldbgapi', portable: undefined };

/** Starts a throwaway PostgreSQL cluster on loopback. It needs no rights, and writes only to the cache and /tmp. */
export async function startSandbox(options: SandboxOptions = {}): Promise<Sandbox> {
  if (process.platform === 'win32') {
    throw new UserError('The sandbox runs on Linux and macOS. Use it in WSL, or connect to a server of your own.');
  }
  const server = await chooseServer(options, options);
  const { engine, major, whyNotNative } = server;

  const scratch = new Scratch(join(temporaryDirectory(), 'pgstep-sandbox-'));
  try {
    const { binDirectory, shareDirectory } = await server.layOut(join(scratch.directory, 'prefix'));
    if (serverAccount) await runProgram('chmod', ['-R', 'a+rX', scratch.directory]);

    const password = randomBytes(18).toString('hex');
    const cluster = new Cluster(scratch, binDirectory, options.signal);
    await cluster.initialize(password);
    const { port, ended } = await cluster.start({
      ...(engine === 'pldbgapi' && { shared_preload_libraries: 'plugin_debugger' }),
      ...(engine === 'native' && options.preload && { session_preload_libraries: 'pgstep' }),
      ...options.settings,
    });
    await populate(port, password, extensionOf[engine], options.examples ?? false);
    options.signal?.throwIfAborted();

    const { home: socketDirectory, dataDirectory, logFile } = cluster;
    const url = `postgresql://${superuser}:${password}@${loopback}:${port}/${database}`;
    const paths = { socketDirectory, binDirectory, shareDirectory, dataDirectory, logFile };
    return { url, port, engine, major, whyNotNative, ...paths, ended, stop: () => scratch.remove() };
  } catch (error) {
    await scratch.remove();
    throw error;
  }
}

async function populate(port: number, password: string, extension: string | undefined, examples: boolean) {
  // ssl and options are spelt out because pg would take them from PG* variables meant for another server.
  const client = new pg.Client({ host: loopback, port, user: superuser, password, database, ssl: false, options: ' ' });
  // A lost connection also rejects the query in flight, which is where it is reported.
  client.on('error', () => undefined);
  try {
    await client.connect();
    if (extension) await client.query(`CREATE EXTENSION ${extension}`);
    const files = examples ? (await readdir(examplesDirectory)).filter((name) => name.endsWith('.sql')) : [];
    for (const path of files.sort().map((name) => join(examplesDirectory, name))) {
      await client.query(await readFile(path, 'utf8')).catch((error: Error) => {
        throw new UserError(`Cannot load ${path}: ${error.message}. Mend the file, or move it out of that folder.`);
      });
    }
  } catch (error) {
    if (!(error instanceof pg.DatabaseError)) throw error;
    throw new UserError(`Cannot prepare the sandbox: ${error.message}. Try another engine or version of PostgreSQL.`);
  } finally {
    await client.end();
  }
}

/** $TMPDIR, unless a socket's path in it would be too long or the server's account could not get there. */
export function temporaryDirectory(): string {
  const preferred = resolve(tmpdir());
  const isOpen = (path: string): boolean => path === '/' || (!!(statSync(path).mode & 0o001) && isOpen(dirname(path)));
  const fits = existsSync(preferred) && Buffer.byteLength(preferred) <= 60 && (!serverAccount || isOpen(preferred));
  return fits ? preferred : '/tmp';
}
