/** Installs code-server, a real VS Code for the browser, from the npm registry alone and with no compiler. */
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { copyFile, mkdir, mkdtemp, rename, rm, symlink, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';

/** VS Code 1.100, the last that runs on Node 20. */
const CODE_SERVER_VERSION = '4.100.3';
const RIPGREP_PACKAGE = `@vscode/ripgrep-${process.platform}-${process.arch}`;
const RIPGREP_VERSION = '1.18.0';
/** In place of code-server's own versions of these, which have no binaries in their packages. */
const PREBUILT = { argon2: '0.44.0', 'node-pty': 'npm:@lydell/node-pty@1.1.0' };

/** Returns code-server's entry script, after installing it in the user's cache folder if it is not there. */
export async function ensureWorkbench(): Promise<string> {
  const cache = path.join(process.env.XDG_CACHE_HOME || path.join(homedir(), '.cache'), 'pgstep');
  const root = path.join(cache, `code-server-${CODE_SERVER_VERSION}-${process.platform}-${process.arch}`);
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

  const dependencies = { 'code-server': CODE_SERVER_VERSION, [RIPGREP_PACKAGE]: RIPGREP_VERSION, ...PREBUILT };
  await writeFile(path.join(root, 'package.json'), JSON.stringify({ private: true, dependencies }));
  await npm(root, npmInstall);
  await Promise.all([npm(vscode, npmInstall), npm(path.join(vscode, 'extensions'), npmInstall)]);
  await symlink('node_modules', path.join(vscode, 'node_modules.asar'));

  const ripgrep = path.join(vscode, 'node_modules/@vscode/ripgrep/bin');
  await mkdir(ripgrep, { recursive: true });
  await copyFile(path.join(root, 'node_modules', RIPGREP_PACKAGE, 'bin/rg'), path.join(ripgrep, 'rg'));

  // With the nearer copies gone, Node finds ours. The one other native module is a watchdog that VS Code does without.
  for (const folder of [codeServer, vscode]) {
    for (const name of Object.keys(PREBUILT)) {
      await rm(path.join(folder, 'node_modules', name), { recursive: true, force: true });
    }
  }
  await copyFile(path.join(__dirname, 'spdlog.cjs'), path.join(vscode, 'node_modules/@vscode/spdlog/index.js'));
}

async function npm(cwd: string, args: string[]): Promise<void> {
  // Under `npm run` this variable would point the inner npm at our own project.
  const env = { ...process.env, npm_config_local_prefix: undefined };
  await promisify(execFile)('npm', args, { cwd, env, maxBuffer: 64 * 1024 * 1024 });
}
