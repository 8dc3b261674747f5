import { rename, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { cached } from './cache';
import type { Prefix } from './prefix';
import { findProgram, runProgram } from './programs';
import type { Progress } from './progress';

/** conda-forge's build of PostgreSQL. It is compiled from the release's sources, and comes with its headers. */
export interface CondaServer {
  headerDirectory: string;
  layOut: (root: string) => Promise<Prefix>;
}

export function hasMicromamba(): boolean {
  return findProgram('micromamba') !== undefined;
}

/** Fetches the packages into our cache, once. */
export async function fetchCondaServer(major: number, { report, signal }: Progress): Promise<CondaServer> {
  const micromamba = (args: string[], cache: string, prefix: string, env?: NodeJS.ProcessEnv) =>
    runProgram('micromamba', [...args, '--yes', '--root-prefix', cache, '--prefix', prefix], {
      signal,
      env: { ...process.env, CONDA_PKGS_DIRS: join(cache, 'pkgs'), ...env },
    });

  const entry = await cached(`conda-postgres-${major}-${process.platform}-${process.arch}`, async (entry, work) => {
    report?.(`Fetching PostgreSQL ${major} from conda-forge (once).`);
    const prefix = join(work, 'server');
    const run = (...args: string[]) => micromamba(args, entry, prefix);
    await run('create', '--quiet', '--override-channels', '--channel=conda-forge', `postgresql=${major}`);
    await writeFile(join(entry, 'packages.txt'), await run('env', 'export', '--explicit'));
    await rename(join(prefix, 'include'), join(entry, 'include'));
    // The build saw an old glibc, and its headers ask for a file that has since been folded into locale.h.
    if (process.platform === 'linux') await writeFile(join(entry, 'include', 'xlocale.h'), '#include <locale.h>\n');
    await run('env', 'remove', '--quiet');
  });

  // The programs hold their own path, so they cannot be copied: each sandbox links them anew.
  async function layOut(root: string): Promise<Prefix> {
    const args = ['create', '--quiet', '--no-rc', '--offline', '--file', join(entry, 'packages.txt')];
    // With a home of its own it stays off the user's list of environments.
    await micromamba(args, entry, root, { HOME: dirname(root), MAMBA_USE_LOCKFILES: 'false' });
    return { binDirectory: join(root, 'bin'), moduleDirectory: join(root, 'lib'), shareDirectory: join(root, 'share') };
  }
  return { headerDirectory: join(entry, 'include', 'server'), layOut };
}
