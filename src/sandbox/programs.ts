import { spawn, type SpawnOptions } from 'node:child_process';
import { accessSync, constants } from 'node:fs';
import { basename, delimiter, join } from 'node:path';
import { UserError } from '../language/user-error';

/** Runs a program, with no shell, and gives its standard output. A failure quotes the end of all that it printed. */
export function runProgram(program: string, args: string[], options: SpawnOptions = {}): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
    let output = '';
    let transcript = '';
    child.stdout.setEncoding('utf8').on('data', (text: string) => {
      output += text;
      transcript += text;
    });
    child.stderr.setEncoding('utf8').on('data', (text: string) => (transcript += text));
    child.on('error', (error: NodeJS.ErrnoException) => {
      const cause = error.code === 'ENOENT' ? 'it was not found' : error.message;
      reject(error.name === 'AbortError' ? error : new UserError(`Cannot run ${program}: ${cause}.`));
    });
    child.on('close', (code) => {
      if (code === 0) resolve(output);
      else reject(new UserError(`${basename(program)} failed:\n${lastLines(transcript)}`));
    });
  });
}

/** Where PATH finds the first of these programs that it has. */
export function findProgram(...names: string[]): string | undefined {
  const directories = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return names.flatMap((name) => directories.map((directory) => join(directory, name))).find(isExecutable);
}

export function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

export function lastLines(text: string): string {
  return text.trimEnd().split('\n').slice(-30).join('\n');
}

/** Our environment without libpq's variables, which name the user's own server. */
export function environmentWithoutLibpq(): NodeJS.ProcessEnv {
  const isLibpq = (name: string) => /^PG(?!STEP_|_CONFIG$)/.test(name);
  return Object.fromEntries(
    Object.entries(process.env).map(([name, value]) => [name, isLibpq(name) ? undefined : value]),
  );
}
