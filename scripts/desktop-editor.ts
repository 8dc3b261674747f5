import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram, runProgram } from '../src/sandbox/programs';

export interface DesktopOptions {
  vsix: string;
  folder: string;
  file: string;
  /** An empty folder. With a profile of its own VS Code starts anew, and so sees `env`. */
  profile: string;
  env: NodeJS.ProcessEnv;
}

/** The command of a desktop VS Code that can show a window here. */
export function findDesktopEditor(): string | undefined {
  const { DISPLAY, WAYLAND_DISPLAY, VSCODE_IPC_HOOK_CLI, WSL_DISTRO_NAME } = process.env;
  // In a remote terminal and in WSL, `code` only talks to an editor on another system.
  if (VSCODE_IPC_HOOK_CLI || WSL_DISTRO_NAME) return undefined;
  if (process.platform !== 'darwin' && !DISPLAY && !WAYLAND_DISPLAY) return undefined;
  const macApplication = '/Applications/Visual Studio Code.app/Contents/Resources/app/bin/code';
  return findProgram('code', 'code-insiders', 'codium') ?? (existsSync(macApplication) ? macApplication : undefined);
}

/** Opens a window with the extension installed. `closed` settles when the user closes it. */
export async function openDesktopEditor(command: string, { vsix, folder, file, profile, env }: DesktopOptions) {
  const data = join(profile, 'data');
  const flags = [`--user-data-dir=${data}`, `--extensions-dir=${join(profile, 'extensions')}`];
  if (process.getuid?.() === 0) flags.push('--no-sandbox');
  const options = { env: { ...process.env, ...env } };
  await runProgram(command, [...flags, '--install-extension', vsix], options);

  // --verbose keeps the launcher alive as long as the editor. --wait would return once the file was closed.
  const window = ['--new-window', '--disable-workspace-trust', '--skip-welcome', '--verbose', folder, '--goto', file];
  const launcher = spawn(command, [...flags, ...window], { ...options, stdio: 'ignore', detached: true });
  const closed = once(launcher, 'exit');

  async function stop(): Promise<void> {
    if (launcher.exitCode !== null || launcher.signalCode !== null) return;
    // The editor is no child of ours, but writes its process id in the profile.
    const lock = join(data, 'code.lock');
    const editor = existsSync(lock) ? Number(readFileSync(lock, 'utf8')) : 0;
    if (editor > 0) process.kill(editor);
    else if (launcher.pid) process.kill(-launcher.pid);
    await closed;
  }
  return { closed, stop };
}
