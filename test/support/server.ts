import { copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import { glob } from 'tinyglobby';
import { findInstallations, hasExtension } from '../../src/sandbox/installation';
import { startSandbox, type Sandbox, type SandboxOptions } from '../../src/sandbox/sandbox';

/** The major version of PostgreSQL that the tests run on. Absent: the installed one. */
const pg = process.env.PGSTEP_TEST_PG ? Number(process.env.PGSTEP_TEST_PG) : undefined;

// The warnings that PostgreSQL 18 builds with, made errors in every build of the extension that a test causes.
process.env.COPT ??= [
  '-Werror -Wno-unknown-warning-option -Wall -Wmissing-prototypes -Wpointer-arith -Wdeclaration-after-statement -Wvla',
  '-Wmissing-format-attribute -Wimplicit-fallthrough=3 -Wcast-function-type -Wshadow=compatible-local -Wformat-security',
].join(' ');

/** A sandbox of the version under test. */
export async function startServer(options: SandboxOptions = {}): Promise<Sandbox> {
  const sandbox = await startSandbox({ pg, ...options });
  if (!hasExtension(sandbox, 'pgtap')) await lendPgTap(sandbox);
  return sandbox;
}

/** pgTAP is plain SQL, so an installed server's copy serves a fetched one. */
async function lendPgTap({ shareDirectory }: Sandbox): Promise<void> {
  const lender = (await findInstallations()).find((installation) => hasExtension(installation, 'pgtap'));
  if (!lender) return;
  const cwd = join(lender.shareDirectory, 'extension');
  for (const name of await glob(['pgtap.control', 'pgtap--*.sql'], { cwd })) {
    await copyFile(join(cwd, name), join(shareDirectory, 'extension', name));
  }
}
