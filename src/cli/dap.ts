import { once } from 'node:events';
import type { Command } from 'commander';
import { PgstepSession } from '../adapter/session';
import { keepHeapSmall } from './small-heap';

/** How long a server that does not answer may delay the exit. Dropping the connections rolls back just as well. */
const CLOSE_TIMEOUT_MS = 3000;

export function register(program: Command): void {
  program.command('dap').description('run the debug adapter on standard input and output').action(serve);
}

async function serve(): Promise<void> {
  keepHeapSmall(process.stdin);
  const session = new PgstepSession();
  session.start(process.stdin, process.stdout);
  await new Promise((resolve) => {
    session.once('finished', resolve);
    process.stdin.once('end', resolve);
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, resolve);
  });
  await Promise.race([session.close(), once(AbortSignal.timeout(CLOSE_TIMEOUT_MS), 'abort')]);
  process.stdout.write('', () => process.exit(0));
}
