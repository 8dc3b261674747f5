import { spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { UserError } from '../src/language/user-error';

/** Runs a program on our terminal, and says whether it succeeded. */
export async function succeeds(program: string, args: string[], options: SpawnOptions = {}): Promise<boolean> {
  const [code] = (await once(spawn(program, args, { stdio: 'inherit', ...options }), 'exit')) as [number | null];
  return code === 0;
}

export async function build(): Promise<void> {
  if (!(await succeeds(process.execPath, ['esbuild.mjs']))) throw new UserError('The build failed.');
}
