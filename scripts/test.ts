import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { UserError } from '../src/language/user-error';
import { environmentWithoutLibpq } from '../src/sandbox/programs';
import { Scratch } from '../src/sandbox/scratch';
import { builds } from './foreground';
import { browser, buildTools, provide, testServer } from './system-packages';
import { ensureWorkbench } from './workbench';

/** npm test [-- FILES, FOLDERS AND MOCHA'S OPTIONS] */
export async function main(args: string[]): Promise<void> {
  const paths = args.filter((arg) => /(^|\/)test(\/|$)/.test(arg));
  const absent = paths.find((path) => !path.includes('*') && !existsSync(path));
  if (absent) throw new UserError(`There is no ${absent}. Name test files or folders from the project's root.`);
  const needsEditor = paths.length === 0 || paths.some((path) => /test(\/editor|\/scripts|\/\*|\/?$)/.test(path));

  // What cannot be had fails the tests that need it, and the rest still run.
  const advice = await provide({ ...buildTools(), ...(await testServer()), ...(needsEditor && browser()) });
  if (advice) console.error(advice);
  if (needsEditor) await ensureWorkbench().catch(console.error);

  const mochaArgs = paths.length > 0 ? args : ['test', ...args];
  const { passed, failed } = (await builds()) ? await runMocha(mochaArgs) : { passed: 0, failed: 1 };
  if (advice && failed > 0) console.error(advice);
  console.log(`${passed} passed, ${failed} failed`);
  process.exitCode = failed === 0 ? 0 : 1;
}

async function runMocha(args: string[]): Promise<{ passed: number; failed: number }> {
  // Whatever the tests leave in their temporary folder goes with it. Its path is short, for the sockets in it.
  const scratch = new Scratch('/tmp/pgstep-');
  chmodSync(scratch.directory, 0o755);

  const flags = ['--recursive', '--fail-zero', '--forbid-pending', '--reporter=./scripts/tally-reporter.ts'];
  const mocha = spawn('node_modules/.bin/mocha', [...flags, ...args], {
    env: { ...environmentWithoutLibpq(), TMPDIR: scratch.directory },
    stdio: ['ignore', 'inherit', 'inherit', 'pipe'],
  });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(signal, () => mocha.kill(signal));
  const [report] = await Promise.all([text(mocha.stdio[3] as Readable), once(mocha, 'exit')]);
  await scratch.remove();

  const { passes = 0, failures = 0 } = JSON.parse(report || '{}') as { passes?: number; failures?: number };
  // A run that broke off, or could not load a file, has failed although no test did.
  return { passed: passes, failed: mocha.exitCode === 0 && report ? failures : Math.max(failures, 1) };
}
