import { createHash } from 'node:crypto';
import { chmod, copyFile, mkdir, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { glob } from 'tinyglobby';
import { UserError } from '../language/user-error';
import { cached } from './cache';
import type { CondaServer } from './conda-server';
import { hasApt, unpackHeaders } from './debian-packages';
import { hasHeaders, type Installation } from './installation';
import { packageRoot } from './package-root';
import { findProgram, runProgram } from './programs';
import type { Progress } from './progress';

const sourceDirectory = join(packageRoot, 'server-ext');
const sourcePatterns = ['Makefile', '*.control', '*.sql', '**/*.{c,h}'];
const modulePattern = /\.(so|dylib)$/;

/** What to build with: an installation's own PGXS, or failing that bare headers and the compiler. */
type Toolchain = { headerDirectory: string; compiler: string; pgConfig?: string };

/**
 * Builds server-ext/ away from its sources, once for each state of them. Gives the folder of files to install.
 * `server` is the PostgreSQL of that major version on this machine, if there is one.
 */
export async function buildExtension(
  major: number,
  server: Installation | CondaServer | undefined,
  progress: Progress,
): Promise<string> {
  const toolchain = await findToolchain(major, server, progress);
  const names = (await glob(sourcePatterns, { cwd: sourceDirectory })).sort();
  if (!names.includes('Makefile')) throw new UserError(`${sourceDirectory} is incomplete. Install pgstep again.`);
  const sources = await Promise.all(
    names.map(async (name) => ({ name, text: await readFile(join(sourceDirectory, name), 'utf8') })),
  );
  const inputs = JSON.stringify([
    server,
    await readFile(join(toolchain.headerDirectory, 'pg_config.h'), 'utf8'),
    process.arch,
    process.env.COPT,
    sources,
  ]);
  const key = createHash('sha256').update(inputs).digest('hex').slice(0, 16);

  return cached(`extension-${major}-${key}`, async (entry, work) => {
    progress.report?.(`Building the pgstep extension for PostgreSQL ${major} (once).`);
    for (const { name, text } of sources) {
      await mkdir(dirname(join(work, name)), { recursive: true });
      await writeFile(join(work, name), text);
    }
    await runProgram(...buildCommand(toolchain, names), { cwd: work, signal: progress.signal });
    for (const name of await glob(['*.{so,dylib,control,sql}'], { cwd: work })) {
      await rename(join(work, name), join(entry, name));
    }
  });
}

async function findToolchain(major: number, server: Installation | CondaServer | undefined, progress: Progress) {
  const missing = (what: string, cause?: unknown) =>
    new UserError(
      `Building the pgstep extension needs ${what}. ` +
        (process.platform === 'darwin'
          ? `Run: xcode-select --install; brew install postgresql@${major}`
          : `On Debian or Ubuntu: sudo apt-get install make gcc postgresql-${major} postgresql-server-dev-${major}`),
      { cause },
    );

  const compiler = findProgram('cc', 'gcc', 'clang');
  if (!compiler || !findProgram('make')) throw missing('make and a C compiler');
  // conda-forge's PGXS would ask for conda-forge's compiler.
  if (server && !('pgConfig' in server)) return { compiler, headerDirectory: server.headerDirectory };
  if (server && hasHeaders(server))
    return { compiler, headerDirectory: server.headerDirectory, pgConfig: server.pgConfig };
  const headers = `the server headers of PostgreSQL ${[major, server?.serverMinor ?? []].flat().join('.')}`;
  if (!hasApt()) throw missing(headers);
  const headerDirectory = await unpackHeaders(major, server?.serverMinor, progress).catch((error: unknown) => {
    throw error instanceof UserError ? missing(`${headers}, which could not be fetched (${error.message})`) : error;
  });
  return { compiler, headerDirectory };
}

function buildCommand({ compiler, headerDirectory, pgConfig }: Toolchain, files: string[]): [string, string[]] {
  // Bitcode for the JIT would need the very clang that built the server, and gains a plugin nothing.
  if (pgConfig) return ['make', ['-s', `-j${availableParallelism()}`, `PG_CONFIG=${pgConfig}`, 'with_llvm=no']];

  const serverSemantics = ['-fwrapv', '-fno-strict-aliasing', '-fexcess-precision=standard', '-D_GNU_SOURCE'];
  // As under PGXS, COPT adds the user's own flags.
  const extra = process.env.COPT?.match(/\S+/g) ?? [];
  const units = files.filter((name) => name.endsWith('.c'));
  const library = ['-shared', '-fPIC', '-Wl,-Bsymbolic', '-O2', '-o', 'pgstep.so'];
  // The folder above may hold the headers of the libraries that the server was built with.
  const headers = ['-I.', `-I${headerDirectory}`, '-isystem', dirname(headerDirectory)];
  return [compiler, [...library, ...serverSemantics, ...extra, ...headers, ...units]];
}

/** Puts a build where a server looks for it, and gives the paths written. */
export async function installExtension(
  build: string,
  { moduleDirectory, shareDirectory }: Pick<Installation, 'moduleDirectory' | 'shareDirectory'>,
): Promise<string[]> {
  const written = [];
  for (const name of await readdir(build)) {
    const isModule = modulePattern.test(name);
    const target = isModule ? join(moduleDirectory, name) : join(shareDirectory, 'extension', name);
    // Writing over a library in place would crash each backend that has it mapped.
    const draft = `${target}.${process.pid}`;
    try {
      await copyFile(join(build, name), draft);
      await chmod(draft, isModule ? 0o755 : 0o644);
      await rename(draft, target);
    } catch (error) {
      await rm(draft, { force: true });
      throw error;
    }
    written.push(target);
  }
  return written;
}
