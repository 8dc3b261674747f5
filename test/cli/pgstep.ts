import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../../src/sandbox/package-root';
import { environmentWithoutLibpq } from '../../src/sandbox/programs';
import { Scratch } from '../../src/sandbox/scratch';

export const builtCli = join(packageRoot, 'dist/cli.js');

/** Starts a Node program in a process group of its own, as a shell would. */
export function startNode(args: string[], env: NodeJS.ProcessEnv = {}, cwd?: string) {
  const child = spawn(process.execPath, args, { cwd, env: { ...environmentWithoutLibpq(), ...env }, detached: true });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  const finished = once(child, 'close').then(([code]) => ({ code, ...output }));
  const kill = () => child.kill();
  process.on('exit', kill);
  child.on('exit', () => process.off('exit', kill));

  /** Waits for standard output to match, and gives the first group. */
  async function printed(pattern: RegExp): Promise<string> {
    while (!pattern.test(output.stdout)) {
      const ended = await Promise.race([once(child.stdout, 'data').then(() => undefined), finished]);
      if (ended && !pattern.test(output.stdout)) throw new Error(`It ended without ${pattern}:\n${ended.stderr}`);
    }
    return pattern.exec(output.stdout)![1]!;
  }

  return { child, finished, printed, pressCtrlC: () => process.kill(-child.pid!, 'SIGINT') };
}

export function pgstep(args: string[], env: NodeJS.ProcessEnv = {}) {
  return startNode([builtCli, ...args], env).finished;
}

let scratch: Scratch | undefined;

/** An empty folder that lasts as long as this process. A sandbox accepts it as TMPDIR. */
export function emptyFolder(): string {
  scratch ??= new Scratch('/tmp/pgstep-');
  const folder = mkdtempSync(join(scratch.directory, 't'));
  for (const path of [scratch.directory, folder]) chmodSync(path, 0o755);
  return folder;
}
