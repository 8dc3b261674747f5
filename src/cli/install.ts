import { mkdir } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type { Command } from 'commander';
import { UserError } from '../language/user-error';
import { findInstallations, hasServer, readInstallation, type Installation } from '../sandbox/installation';
import { buildExtension, installExtension } from '../sandbox/server-extension';

interface InstallFlags {
  pgConfig?: string;
  destdir?: string;
}

export function register(program: Command): void {
  program
    .command('install')
    .description('build the pgstep extension and install it into a PostgreSQL on this machine')
    .option('--pg-config <path>', "that server's pg_config (default: $PG_CONFIG, else the only server installed)")
    .option('--destdir <folder>', 'write the files under this folder instead, as for a package or an image')
    .action(install);
}

async function install({ pgConfig, destdir }: InstallFlags): Promise<void> {
  const installation = pgConfig ? await readInstallation(pgConfig) : await onlyInstallation();
  const build = await buildExtension(installation.major, installation, { report: console.error });

  const moduleDirectory = join(resolve(destdir ?? '/'), installation.moduleDirectory);
  const shareDirectory = join(resolve(destdir ?? '/'), installation.shareDirectory);
  try {
    for (const directory of [moduleDirectory, join(shareDirectory, 'extension')]) {
      await mkdir(directory, { recursive: true });
    }
    for (const path of await installExtension(build, { moduleDirectory, shareDirectory })) console.log(path);
  } catch (cause) {
    throw new UserError(
      `Cannot install the extension (${(cause as Error).message}). ` +
        'Run this again with sudo, or give --destdir a folder of your own and copy the files from there.',
      { cause },
    );
  }
  console.log(
    `\nBuilt for ${installation.version}. No restart is needed. As a superuser, in each database to debug:\n\n` +
      '  CREATE EXTENSION pgstep;\n\nThen `pgstep doctor` checks the result.',
  );
}

async function onlyInstallation(): Promise<Installation> {
  const all = await findInstallations();
  const [only, ...others] = all.some(hasServer) ? all.filter(hasServer) : all;
  if (!only) throw new UserError('No PostgreSQL was found on this machine. Name its pg_config with --pg-config.');
  if (others.length === 0) return only;
  const choices = [only, ...others].map(({ binDirectory }) => `\n  --pg-config ${join(binDirectory, 'pg_config')}`);
  throw new UserError(`Several versions of PostgreSQL are installed. Choose one:${choices.join('')}`);
}
