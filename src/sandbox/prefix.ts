import { constants } from 'node:fs';
import { copyFile, mkdir, readdir, symlink } from 'node:fs/promises';
import { dirname, join, sep } from 'node:path';
import type { Installation } from './installation';

/*
 * PostgreSQL finds its modules and extensions relative to its own executable. A private copy of that executable,
 * with links to all the rest, is therefore a server that we can add an extension to with no rights on the real one.
 */

export type Prefix = Pick<Installation, 'binDirectory' | 'moduleDirectory' | 'shareDirectory'>;

export async function mirrorInstallation(installation: Installation, root: string): Promise<Prefix> {
  const { binDirectory, moduleDirectory, shareDirectory } = installation;
  const writable = [binDirectory, moduleDirectory, join(shareDirectory, 'extension')];
  // Links to these would be resolved, and lead the server back to the real installation.
  const copied = ['postgres', 'initdb'].map((name) => join(binDirectory, name));
  const mirrored = new Set<string>();

  async function mirror(directory: string): Promise<void> {
    if (mirrored.has(directory)) return;
    mirrored.add(directory);
    await mkdir(join(root, directory), { recursive: true });
    const names = (await readdir(directory)).filter((name) => !name.startsWith('pgstep'));
    await Promise.all(
      names.map((name) => {
        const path = join(directory, name);
        if (writable.some((other) => (other + sep).startsWith(path + sep))) return mirror(path);
        if (copied.includes(path)) return copyFile(path, join(root, path), constants.COPYFILE_FICLONE);
        return symlink(path, join(root, path));
      }),
    );
  }

  // The parent of bin comes along for executables that look for their libraries in ../lib.
  for (const directory of [dirname(binDirectory), moduleDirectory, shareDirectory]) await mirror(directory);
  return {
    binDirectory: join(root, binDirectory),
    moduleDirectory: join(root, moduleDirectory),
    shareDirectory: join(root, shareDirectory),
  };
}
