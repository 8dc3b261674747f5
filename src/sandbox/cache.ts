import { existsSync } from 'node:fs';
import { mkdir, rename } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { UserError } from '../language/user-error';
import { Scratch } from './scratch';

export function cacheDirectory(): string {
  const { PGSTEP_CACHE, XDG_CACHE_HOME } = process.env;
  return resolve(PGSTEP_CACHE || join(XDG_CACHE_HOME || join(homedir(), '.cache'), 'pgstep'));
}

/**
 * The cache's folder of this name. If it is missing, `fill` makes it, with `work` for what is not to be kept.
 * An entry appears by one rename, so nobody sees half of one and processes that race need no lock.
 */
export async function cached(name: string, fill: (entry: string, work: string) => Promise<void>): Promise<string> {
  const entry = join(cacheDirectory(), name);
  if (existsSync(entry)) return entry;

  const scratch = await createScratch();
  try {
    const [draft, work] = [join(scratch.directory, 'entry'), join(scratch.directory, 'work')];
    await Promise.all([mkdir(draft), mkdir(work)]);
    await fill(draft, work);
    await rename(draft, entry).catch((error: unknown) => {
      if (!existsSync(entry)) throw error;
    });
    return entry;
  } finally {
    await scratch.remove();
  }
}

async function createScratch(): Promise<Scratch> {
  try {
    await mkdir(cacheDirectory(), { recursive: true });
    return new Scratch(join(cacheDirectory(), 'partial-'));
  } catch (cause) {
    throw new UserError(`Cannot write to ${cacheDirectory()}. Set PGSTEP_CACHE to a folder of your own.`, { cause });
  }
}
