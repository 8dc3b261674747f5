import { existsSync } from 'node:fs';
import { chromium } from 'playwright-core';
import { distributionMajor, hasApt } from '../src/sandbox/debian-packages';
import { findInstallations, hasExtension, hasHeaders, hasServer } from '../src/sandbox/installation';
import { defaultFetchedMajor } from '../src/sandbox/npm-server';
import { findProgram } from '../src/sandbox/programs';
import { succeeds } from './foreground';

/** Debian's name for each thing that we need, and whether this machine has it. */
type Needs = Record<string, unknown>;

/** What compiles the server extension. */
export function buildTools(): Needs {
  return { make: findProgram('make'), gcc: findProgram('cc', 'gcc', 'clang') };
}

export function browser(): Needs {
  return { 'chromium-headless-shell': findBrowser() };
}

/** The shell comes first, as it is the quickest. */
export function findBrowser(): string | undefined {
  const onPath = findProgram('chromium-headless-shell', 'chromium', 'chromium-browser', 'google-chrome', 'chrome');
  const macChrome = '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome';
  return process.env.PGSTEP_BROWSER || onPath || [macChrome, chromium.executablePath()].find(existsSync);
}

/** A server with its headers, and the other people's code that the tests run beside ours. */
export async function testServer(): Promise<Needs> {
  const servers = (await findInstallations()).filter(hasServer);
  const server = servers.find(hasHeaders) ?? servers[0];
  const major = server?.major ?? distributionMajor() ?? defaultFetchedMajor;
  const has = (extension: string) => server && hasExtension(server, extension);
  return {
    // Installing the headers alone could make them newer than the server.
    [`postgresql-${major}`]: server && hasHeaders(server),
    [`postgresql-server-dev-${major}`]: server && hasHeaders(server),
    [`postgresql-${major}-pgtap`]: has('pgtap'),
    [`postgresql-plperl-${major}`]: has('plperl'),
    [`postgresql-${major}-pldebugger`]: has('pldbgapi'),
    [`postgresql-${major}-plpgsql-check`]: has('plpgsql_check'),
    [`postgresql-${major}-plprofiler`]: has('plprofiler'),
    pgbouncer: findProgram('pgbouncer') ?? existsSync('/usr/sbin/pgbouncer'),
  };
}

/** Installs what is missing, as root on Debian. Otherwise gives advice that holds the one command that would. */
export async function provide(needs: Needs): Promise<string | undefined> {
  const missing = Object.keys(needs).filter((name) => !needs[name]);
  if (missing.length === 0) return undefined;

  const install = ['install', '--yes', '--no-install-recommends', ...missing];
  if (hasApt() && process.getuid?.() === 0) {
    console.error(`Installing ${missing.join(', ')}.`);
    const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
    // One broken source fails the update, yet may not be one that we need. The install tells.
    await succeeds('apt-get', ['-qq', 'update'], { env });
    if (await succeeds('apt-get', ['-qq', '-oDPkg::Lock::Timeout=120', ...install], { env })) return undefined;
  }
  const where = hasApt() ? 'This installs them' : 'Install their like. On Debian that would be';
  return `Some system packages are missing. ${where}:\n\n  sudo apt-get ${install.join(' ')}\n`;
}
