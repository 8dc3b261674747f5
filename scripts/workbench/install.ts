/** Installs code-server, a real VS Code for the browser, from the npm registry alone. */
import { execFile } from 'node:child_process';
import { existsSync, realpathSync } from 'node:fs';
import { copyFile, mkdir, mkdtemp, rename, rm, symlink, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';

/** VS Code 1.100, the last that runs on Node 20. */
const CODE_SERVER_VERSION = '4.100.3';
const RIPGREP_PACKAGE = `@vscode/ripgrep-${process.platform}-${process.arch}`;
const RIPGREP_VERSION = '1.18.0';
const NATIVE_MODULES = ['@vscode/spdlog', 'native-watchdog', 'node-pty'];

/** Returns code-server's entry script, after installing it in the user's cache folder if it is not there. */
export async function ensureWorkbench(): Promise<string> {
  const cache = path.join(process.env.XDG_CACHE_HOME || path.join(homedir(), '.cache'), 'pgstep');
  // Native modules are compiled for one Node ABI.
  const root = path.join(cache, `code-server-${CODE_SERVER_VERSION}-abi${process.versions.modules}`);
  const entry = path.join(root, 'node_modules/code-server/out/node/entry.js');
  if (existsSync(entry)) return entry;

  console.error(`Installing code-server ${CODE_SERVER_VERSION} in ${root} (once, about 330 MB)`);
  await mkdir(cache, { recursive: true });
  // Built aside and renamed, so that an interrupted or concurrent install never looks complete.
  const staging = await mkdtemp(`${root}.partial-`);
  try {
    await install(staging);
    await rename(staging, root).catch((error: unknown) => {
      if (!existsSync(entry)) throw error;
    });
  } finally {
    await rm(staging, { recursive: true, force: true });
  }
  return entry;
}

/** Stands in for the packages' own install scripts, which download binaries from hosts other than the registry. */
async function install(root: string): Promise<void> {
  const codeServer = path.join(root, 'node_modules/code-server');
  const vscode = path.join(codeServer, 'lib/vscode');
  const npmInstall = ['install', '--ignore-scripts', '--omit=dev', '--no-audit', '--no-fund'];

  await writeFile(path.join(root, 'package.json'), '{ "private": true }\n');
  await npm(root, [...npmInstall, `code-server@${CODE_SERVER_VERSION}`, `${RIPGREP_PACKAGE}@${RIPGREP_VERSION}`]);
  await Promise.all([npm(vscode, npmInstall), npm(path.join(vscode, 'extensions'), npmInstall)]);
  await symlink('node_modules', path.join(vscode, 'node_modules.asar'));

  const ripgrep = path.join(vscode, 'node_modules/@vscode/ripgrep/bin');
  await mkdir(ripgrep, { recursive: true });
  await copyFile(path.join(root, 'node_modules', RIPGREP_PACKAGE, 'bin/rg'), path.join(ripgrep, 'rg'));

  const argon2 = path.dirname(createRequire(path.join(codeServer, 'package.json')).resolve('argon2/package.json'));
  await compile(argon2, 'node-pre-gyp rebuild --build-from-source');
  for (const name of NATIVE_MODULES) await compile(path.join(vscode, 'node_modules', name), 'node-gyp rebuild');
}

/** `npm exec` puts npm's own node-gyp on the path. */
async function compile(folder: string, command: string): Promise<void> {
  const nodePrefix = path.resolve(realpathSync(process.execPath), '../..');
  const hasHeaders = existsSync(path.join(nodePrefix, 'include/node/node.h'));
  try {
    await npm(folder, ['exec', '--call', command], hasHeaders ? { npm_config_nodedir: nodePrefix } : {});
  } catch (cause) {
    const fix = process.platform === 'darwin' ? 'xcode-select --install' : 'sudo apt-get install g++ make python3';
    throw new Error(`Could not compile ${path.basename(folder)} for code-server. For the build tools, run: ${fix}`, {
      cause,
    });
  }
}

async function npm(cwd: string, args: string[], env: NodeJS.ProcessEnv = {}): Promise<void> {
  // Under `npm run` this variable would point the inner npm at our own project.
  const inherited = { ...process.env, npm_config_local_prefix: undefined };
  await promisify(execFile)('npm', args, { cwd, env: { ...inherited, ...env }, maxBuffer: 64 * 1024 * 1024 });
}
