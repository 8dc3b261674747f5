import { createHash } from 'node:crypto';
import { copyFile, mkdir, readdir, readFile, rename, rm, writeFile, chmod } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { glob } from 'tinyglobby';
import { UserError } from '../language/user-error';
import { cached } from './cache';
import { hasHeaders, type Installation } from './installation';
import { packageRoot } from './package-root';
import { findProgram, runProgram } from './programs';
import type { Progress } from './progress';

const sourceDirectory = join(packageRoot, 'server-ext');
const sourcePatterns = ['Makefile', '*.control', '*.sql', '**/*.{c,h}'];
const modulePattern = /\.(so|dylib)$/;

/** Builds server-ext/ away from its sources, once for each state of them. Gives the folder of files to install. */
export async function buildExtension(installation: Installation, { report, signal }: Progress): Promise<string> {
  const { major, version, pgConfig, headerDirectory } = installation;
  if (!hasHeaders(installation) || !findProgram('make') || !findProgram('cc', 'gcc', 'clang')) {
    throw missingToolchain(major);
  }

  const names = (await glob(sourcePatterns, { cwd: sourceDirectory })).sort();
  if (!names.includes('Makefile')) throw new UserError(`${sourceDirectory} is incomplete. Install pgstep again.`);
  const sources = await Promise.all(
    names.map(async (name) => ({ name, text: await readFile(join(sourceDirectory, name), 'utf8') })),
  );
  const key = createHash('sha256').update(JSON.stringify([version, process.arch, headerDirectory, sources]));

  return cached(`extension-${major}-${key.digest('hex').slice(0, 16)}`, async (entry, work) => {
    report?.(`Building the pgstep extension for PostgreSQL ${major} (once).`);
    for (const { name, text } of sources) {
      await mkdir(dirname(join(work, name)), { recursive: true });
      await writeFile(join(work, name), text);
    }
    // Bitcode for the JIT would need the very clang that built the server, and gains a plugin nothing.
    const variables = [`PG_CONFIG=${pgConfig}`, 'with_llvm=no'];
    await runProgram('make', ['-s', `-j${availableParallelism()}`, ...variables], { cwd: work, signal });
    for (const name of await glob(['*.{so,dylib,control,sql}'], { cwd: work })) {
      await rename(join(work, name), join(entry, name));
    }
  });
}

export function missingToolchain(major: number): UserError {
  return new UserError(
    `Building the pgstep extension needs make, a C compiler and the server headers of PostgreSQL ${major}. ` +
      `On Debian or Ubuntu: sudo apt-get install make gcc postgresql-server-dev-${major}`,
  );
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
