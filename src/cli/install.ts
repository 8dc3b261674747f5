import { mkdir } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type { Command } from 'commander';
import { environmentNamesServer, resolveConnection } from '../database/connection-options';
import { UserError } from '../language/user-error';
import { findInstallations, hasServer, readInstallation, type Installation } from '../sandbox/installation';
import { buildExtension, installExtension } from '../sandbox/server-extension';
import { mismatch, readRunningServer, stepsLeft, type RunningServer } from './running-server';

interface InstallFlags {
  pgConfig?: string;
  connection?: string;
  destdir?: string;
}

const UNCHECKED_STEPS = `As a superuser, in each database to debug:

  CREATE EXTENSION pgstep;

Where it is created already, run ALTER EXTENSION pgstep UPDATE; instead.
No running server was checked: --connection does that, and so does \`pgstep doctor\`.`;

export function register(program: Command): void {
  program
    .command('install')
    .description('build the pgstep extension and install it into a PostgreSQL on this machine')
    .option('--pg-config <path>', "that server's pg_config (default: $PG_CONFIG, else the only one that fits)")
    .option('--connection <url>', 'the running server, to check pg_config against (default: the PG* variables)')
    .option('--destdir <folder>', 'write the files under this folder instead, as for a package or an image')
    .action(install);
}

async function install({ pgConfig, connection, destdir }: InstallFlags): Promise<void> {
  // Files that are staged are for some other server than the one that the PG* variables name.
  const isChecked = connection !== undefined || (!destdir && environmentNamesServer());
  const options = isChecked ? resolveConnection(connection) : undefined;
  const server = options && (await readRunningServer(options));
  const running = server && destdir ? { ...server, directories: null } : server;

  const installation = pgConfig ? await readInstallation(pgConfig) : await onlyInstallation(running);
  const difference = running && mismatch(installation, running);
  if (difference) throw new UserError(`${difference} Nothing was installed.`);
  if (!destdir && !hasServer(installation)) {
    throw new UserError(
      `${installation.pgConfig} belongs to ${installation.version}, whose server is not on this machine. ` +
        "Name the server's own with --pg-config, or stage the files with --destdir.",
    );
  }

  const build = await buildExtension(installation.major, installation, { report: console.error });
  for (const path of await place(build, installation, resolve(destdir ?? '/'))) console.log(path);
  const steps = options && !destdir ? await stepsLeft(options) : UNCHECKED_STEPS;
  console.log(`\nBuilt for ${installation.version}. ${steps}`);
}

async function place(build: string, installation: Installation, root: string): Promise<string[]> {
  const moduleDirectory = join(root, installation.moduleDirectory);
  const shareDirectory = join(root, installation.shareDirectory);
  try {
    for (const directory of [moduleDirectory, join(shareDirectory, 'extension')]) {
      await mkdir(directory, { recursive: true });
    }
    return await installExtension(build, { moduleDirectory, shareDirectory });
  } catch (cause) {
    throw new UserError(
      `Cannot install the extension (${(cause as Error).message}). ` +
        'Run this again with sudo, or give --destdir a folder of your own and copy the files from there.',
      { cause },
    );
  }
}

async function onlyInstallation(running: RunningServer | undefined): Promise<Installation> {
  const all = await findInstallations();
  const servers = all.some(hasServer) ? all.filter(hasServer) : all;
  const fitting = servers.filter((installation) => running && !mismatch(installation, running));
  const [only, ...others] = fitting.length > 0 ? fitting : servers;
  if (!only) throw new UserError('No PostgreSQL was found on this machine. Name its pg_config with --pg-config.');
  if (others.length === 0) return only;
  const choices = [only, ...others].map(({ binDirectory }) => `\n  --pg-config ${join(binDirectory, 'pg_config')}`);
  throw new UserError(`Several versions of PostgreSQL are installed. Choose one:${choices.join('')}`);
}
