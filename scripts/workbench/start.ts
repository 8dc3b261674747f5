/** Runs a throwaway code-server on loopback with the extension installed. */
import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { mkdir, mkdtemp, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { ensureWorkbench } from './install';

export interface WorkbenchOptions {
  vsix: string;
  folder: string;
  /** Absent: anybody on this machine may connect, which suits tests only. */
  password?: string;
  /** Asks whether to trust the folder. Otherwise it is trusted. */
  workspaceTrust?: boolean;
  /** VS Code user settings. */
  settings?: Record<string, unknown>;
  /** Laid over this process's environment, for the extension host. `undefined` removes a variable. */
  env?: NodeJS.ProcessEnv;
}

export interface Workbench {
  /** Opens the folder. */
  url: string;
  /** Holds the profile and the logs, until `stop`. */
  dataDirectory: string;
  stop(): Promise<void>;
}

const QUIET_SETTINGS = {
  'workbench.startupEditor': 'none',
  'workbench.enableExperiments': false,
  'telemetry.telemetryLevel': 'off',
  'extensions.autoCheckUpdates': false,
  'extensions.autoUpdate': false,
  'extensions.ignoreRecommendations': true,
  'json.schemaDownload.enable': false,
  'git.enabled': false,
  'remote.autoForwardPorts': false,
  'chat.commandCenter.enabled': false,
};

export async function startWorkbench(options: WorkbenchOptions): Promise<Workbench> {
  const entry = await ensureWorkbench();
  const home = await mkdtemp(path.join(tmpdir(), 'pgstep-workbench-'));
  let server: ChildProcess | undefined;
  const remove = () => {
    process.off('exit', remove);
    if (server) killGroup(server);
    rmSync(home, { recursive: true, force: true, maxRetries: 5 });
  };
  process.on('exit', remove);

  try {
    const profile = await createProfile(home, options);
    const env = {
      ...process.env,
      ...options.env,
      XDG_DATA_HOME: home,
      XDG_CONFIG_HOME: home,
      // code-server leaves its sockets in the temporary folder.
      TMPDIR: home,
      EXTENSIONS_GALLERY: '{}',
      PASSWORD: options.password,
      // Inherited from a terminal inside code-server, these would override the password, the port or the window.
      HASHED_PASSWORD: undefined,
      PORT: undefined,
      VSCODE_IPC_HOOK_CLI: undefined,
      CODE_SERVER_PARENT_PID: undefined,
    };
    const install = ['--install-extension', path.resolve(options.vsix)];
    await promisify(execFile)(process.execPath, [entry, ...profile, ...install], { env });

    const serve = ['--bind-addr', '127.0.0.1:0', '--disable-proxy'];
    if (!options.workspaceTrust) serve.push('--disable-workspace-trust');
    const started = spawn(process.execPath, [entry, ...profile, ...serve], { env, detached: true });
    server = started;
    const origin = await listeningOrigin(started);
    return {
      url: `${origin}/?folder=${encodeURIComponent(path.resolve(options.folder))}`,
      dataDirectory: home,
      async stop() {
        const isRunning = started.exitCode === null && started.signalCode === null;
        const exited = isRunning ? once(started, 'exit') : undefined;
        remove();
        await exited;
      },
    };
  } catch (error) {
    remove();
    throw error;
  }
}

/** Returns the arguments that make code-server use the profile. */
async function createProfile(home: string, { password, settings }: WorkbenchOptions): Promise<string[]> {
  const config = path.join(home, 'config.yaml');
  const data = path.join(home, 'data');
  await mkdir(path.join(data, 'User'), { recursive: true });
  await writeFile(config, `auth: ${password === undefined ? 'none' : 'password'}\n`);
  await writeFile(path.join(data, 'User/settings.json'), JSON.stringify({ ...QUIET_SETTINGS, ...settings }, null, 2));
  return [
    `--config=${config}`,
    `--user-data-dir=${data}`,
    `--extensions-dir=${path.join(home, 'extensions')}`,
    '--disable-telemetry',
    '--disable-update-check',
    '--disable-getting-started-override',
  ];
}

function listeningOrigin(server: ChildProcess): Promise<string> {
  return new Promise((resolve, reject) => {
    let log = '';
    let origin: string | undefined;
    // The listeners stay, so that the pipes keep draining.
    const read = (chunk: Buffer) => {
      if (origin) return;
      log += chunk.toString();
      origin = /listening on (http:\/\/127\.0\.0\.1:\d+)\//.exec(log)?.[1];
      if (origin) resolve(origin);
    };
    server.stdout?.on('data', read);
    server.stderr?.on('data', read);
    server.on('error', reject);
    server.on('exit', () => reject(new Error(`code-server ended before it was listening:\n${log}`)));
  });
}

/** The group holds the extension hosts too. */
function killGroup({ pid }: ChildProcess): void {
  if (pid === undefined) return;
  try {
    process.kill(-pid, 'SIGKILL');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
  }
}
