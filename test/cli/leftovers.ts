import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';

/** The files in a folder, and the processes whose command line names it. */
export function leftovers(folder: string): string[] {
  const processes = execFileSync('ps', ['-A', '-ww', '-o', 'args='], { encoding: 'utf8' }).split('\n');
  return [...readdirSync(folder), ...processes.filter((command) => command.includes(folder))];
}

/** For changes that other processes make with no event to tell us. Mocha's timeout bounds it. */
export async function until(condition: () => boolean): Promise<void> {
  while (!condition()) await delay(10);
}
