import { UserError } from '../language/user-error';
import { fetchCondaServer, hasMicromamba } from './conda-server';
import { distributionMajor, hasApt, unpackPldebugger } from './debian-packages';
import { findInstallations, hasExtension, hasHeaders, hasServer, type Installation } from './installation';
import { defaultFetchedMajor, fetchNpmServer, npmRelease } from './npm-server';
import { mirrorInstallation, type Prefix } from './prefix';
import type { Progress } from './progress';
import { buildExtension, installExtension } from './server-extension';

export const sandboxEngines = ['native', 'pldbgapi', 'portable'] as const;
export type SandboxEngine = (typeof sandboxEngines)[number];

export interface ServerWish {
  /** Absent: native where it can be built, else portable. */
  engine?: SandboxEngine;
  /** The major version of PostgreSQL. Absent: whichever fits best. */
  pg?: number;
}

export interface ChosenServer {
  engine: SandboxEngine;
  major: number;
  /** Why the engine is portable although none was asked for. */
  whyNotNative?: string;
  /** Lays the server out in a folder, with what the engine needs. */
  layOut(root: string): Promise<Prefix>;
}

/** Finds, fetches and builds what a sandbox needs. It takes an installed PostgreSQL, else conda-forge's, else npm's. */
export async function chooseServer({ engine, pg }: ServerWish, progress: Progress): Promise<ChosenServer> {
  const installations = (await findInstallations()).filter(({ major }) => pg === undefined || major === pg);
  const servers = installations.filter(hasServer);

  const usual = servers[0];
  const usualMajor = pg ?? usual?.major ?? distributionMajor() ?? defaultFetchedMajor;
  // Refuses a version that is nowhere to be had before anything is fetched for it.
  if (!usual) npmRelease(usualMajor);

  async function fromCondaForge() {
    if (usual || !hasMicromamba()) return undefined;
    return fetchCondaServer(usualMajor, progress).catch((error: unknown) => {
      if (!(error instanceof UserError)) throw error;
      progress.report?.(`Cannot get PostgreSQL ${usualMajor} from conda-forge, so npm is next. ${error.message}`);
      return undefined;
    });
  }
  const conda = engine === 'pldbgapi' ? undefined : await fromCondaForge();

  async function assemble(engine: SandboxEngine, major: number, installed?: Installation, extension?: string) {
    const source = installed
      ? { layOut: (root: string) => mirrorInstallation(installed, root) }
      : (conda ?? (await fetchNpmServer(major, progress)));
    const layOut = async (root: string) => {
      const prefix = await source.layOut(root);
      if (extension) await installExtension(extension, prefix);
      return prefix;
    };
    return { engine, major, layOut };
  }

  async function native(): Promise<ChosenServer> {
    if (conda) return assemble('native', usualMajor, undefined, await buildExtension(usualMajor, conda, progress));
    const installation = servers.find(hasHeaders) ?? usual ?? installations.find(hasHeaders);
    const major = installation?.major ?? usualMajor;
    const build = await buildExtension(major, installation, progress);
    return assemble('native', major, installation && hasServer(installation) ? installation : undefined, build);
  }

  async function pldbgapi(): Promise<ChosenServer> {
    const equipped = servers.find((server) => hasExtension(server, 'pldbgapi'));
    if (equipped) return assemble('pldbgapi', equipped.major, equipped);

    const missing = new UserError(
      `The pldbgapi engine needs an installed PostgreSQL ${usualMajor} with pldebugger. ` +
        `On Debian or Ubuntu: sudo apt-get install postgresql-${usualMajor}-pldebugger`,
    );
    // The distribution's pldebugger loads only in the distribution's server.
    if (!usual || !hasApt()) throw missing;
    const unpacked = await unpackPldebugger(usualMajor, progress).catch((error: unknown) => {
      throw error instanceof UserError ? missing : error;
    });
    return assemble('pldbgapi', usualMajor, usual, unpacked);
  }

  const portable = () => assemble('portable', usualMajor, usual);

  if (engine) return { native, pldbgapi, portable }[engine]();
  return native().catch(async (error: unknown) => {
    if (!(error instanceof UserError)) throw error;
    return { ...(await portable()), whyNotNative: error.message };
  });
}
