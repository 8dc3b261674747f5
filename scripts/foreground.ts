import { spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';

/** Runs a program on our terminal, and says whether it succeeded. */
export async function succeeds(program: string, args: string[], options: SpawnOptions = {}): Promise<boolean> {
  const [code] = (await once(spawn(program, args, { stdio: 'inherit', ...options }), 'exit')) as [number | null];
  return code === 0;
}

export function builds(): Promise<boolean> {
  return succeeds(process.execPath, ['esbuild.mjs']);
}
