import { existsSync, readFileSync } from 'node:fs';
import { mkdir, readdir, rename, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { glob } from 'tinyglobby';
import { UserError } from '../language/user-error';
import { cached } from './cache';
import { minorIn } from './installation';
import { findProgram, runProgram } from './programs';
import type { Progress } from './progress';

/* Takes files out of Debian's packages and into our cache. That installs nothing, so it needs no rights. */

const debianReleases: Record<string, number> = { bullseye: 13, bookworm: 15, trixie: 17, forky: 18 };
const ubuntuReleases: Record<string, number> = { jammy: 14, noble: 16 };

export function hasApt(): boolean {
  return findProgram('apt-get') !== undefined && findProgram('dpkg-deb') !== undefined;
}

/** The PostgreSQL that this release of Debian or Ubuntu ships. */
export function distributionMajor(): number | undefined {
  return { ...debianReleases, ...ubuntuReleases }[codename()];
}

/**
 * Gives a folder of headers no newer than the server, or the oldest to be had if its minor version is not known.
 * Headers are only text, so they may come from another release of Debian.
 */
export async function unpackHeaders(major: number, minor: number | undefined, progress: Progress): Promise<string> {
  const release = Object.keys(debianReleases).find((name) => debianReleases[name] === major);
  const choose = (versions: string[]) =>
    minor === undefined ? versions.at(-1) : versions.find((version) => (minorIn(version) ?? 0) <= minor);
  const entry = await cached(`headers-${major}.${minor ?? 'x'}-${process.arch}`, async (entry, work) => {
    const root = await unpack({ name: `postgresql-server-dev-${major}`, release, choose }, work, progress);
    await rename(join(root, `usr/include/postgresql/${major}/server`), join(entry, 'server'));
  });
  return join(entry, 'server');
}

/** Gives a folder of pldebugger's library and extension files. */
export function unpackPldebugger(major: number, progress: Progress): Promise<string> {
  return cached(`pldebugger-${major}-${codename()}-${process.arch}`, async (entry, work) => {
    const root = await unpack(
      { name: `postgresql-${major}-pldebugger`, choose: (versions) => versions.at(-1) },
      work,
      progress,
    );
    const files = await glob(['usr/lib/postgresql/*/lib/*.so', 'usr/share/postgresql/*/extension/*'], { cwd: root });
    for (const file of files) await rename(join(root, file), join(entry, basename(file)));
  });
}

interface Wanted {
  name: string;
  /** The release of Debian that has it, if that may not be ours. */
  release?: string;
  /** Picks from the versions on offer, which come newest first. */
  choose: (versions: string[]) => string | undefined;
}

async function unpack({ name, release, choose }: Wanted, work: string, { report, signal }: Progress) {
  report?.(`Unpacking ${name} into the cache (once). Nothing is installed.`);
  const apt = (args: string[], settings: Record<string, string>, program = 'apt-get') => {
    const all = { 'Acquire::Retries': '1', 'Acquire::http::Timeout': '20', ...settings };
    const flags = Object.entries(all).map(([key, value]) => `-o${key}=${value}`);
    return runProgram(program, [...flags, ...args], { cwd: work, signal });
  };
  const download = async (settings: Record<string, string>) => {
    const offers = await apt(['madison', name], settings, 'apt-cache');
    const version = choose([...offers.matchAll(/\| *(\S+) \|.* Packages$/gm)].flatMap((match) => match[1] ?? []));
    if (!version) throw new UserError(`apt offers no ${name} that fits`);
    await apt(['download', `${name}=${version}`], settings);
  };

  // The system's package lists may be absent, stale, or of another release. Then we fetch lists of our own.
  await download({}).catch(async () => {
    const settings: Record<string, string> = { 'Dir::State::Lists': join(work, 'lists'), 'Dir::Cache': work };
    await mkdir(join(work, 'lists', 'partial'), { recursive: true });
    if (release && release !== codename() && codename() in debianReleases) {
      const uris = await apt(['update', '--print-uris'], settings);
      const mirror = new RegExp(`^'(\\S+)/dists/${codename()}/main/`, 'm').exec(uris)?.[1];
      const keyring = '/usr/share/keyrings/debian-archive-keyring.gpg';
      const sources = join(work, 'sources.list');
      await writeFile(sources, mirror ? `deb [signed-by=${keyring}] ${mirror} ${release} main\n` : '');
      Object.assign(settings, { 'Dir::Etc::SourceList': sources, 'Dir::Etc::SourceParts': '-' });
    }
    // One broken source fails the update, yet may not be the one that we need. The download tells.
    await apt(['update', '-oAcquire::Languages=none'], settings).catch(() => undefined);
    await download(settings);
  });

  const archives = (await readdir(work)).filter((file) => file.endsWith('.deb'));
  await runProgram('dpkg-deb', ['--extract', ...archives, 'root'], { cwd: work, signal });
  return join(work, 'root');
}

function codename(): string {
  const description = existsSync('/etc/os-release') ? readFileSync('/etc/os-release', 'utf8') : '';
  return /^VERSION_CODENAME="?(\w+)/m.exec(description)?.[1] ?? '';
}
