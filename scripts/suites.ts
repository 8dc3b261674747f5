import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { PassThrough, type Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { environmentWithoutLibpq } from '../src/sandbox/programs';
import { Scratch } from '../src/sandbox/scratch';
import { slices } from './combinations';

/** One mocha process, with a cluster of its own. */
export interface Suite {
  name: string;
  /** Files, folders and mocha's options. */
  args: string[];
  env?: Record<string, string>;
}

export interface Tally {
  passed: number;
  failed: number;
}

export const NOT_RUN: Tally = { passed: 0, failed: 1 };

/** They test how a call is built and checked, which no engine has a part in. */
const SAME_ON_EVERY_ENGINE = 'test/conformance/{arguments,bad-input}.test.ts';

/** All tests, the slowest suite first. */
export function everySuite(): Suite[] {
  const apart = ['editor', 'conformance', 'scripts', 'support'];
  const rest = readdirSync('test').filter((name) => !apart.includes(name));
  return [
    { name: 'The editor', args: ['test/editor'] },
    { name: 'The rest', args: rest.map((name) => `test/${name}`) },
    { name: 'Conformance, native', args: ['test/conformance'], env: { PGSTEP_TEST_ENGINE: 'native' } },
    {
      name: 'Conformance, portable',
      args: ['test/conformance', `--ignore=${SAME_ON_EVERY_ENGINE}`],
      env: { PGSTEP_TEST_ENGINE: 'portable', PGSTEP_SEEDS: process.env.PGSTEP_SEEDS ?? '4' },
    },
    { name: 'The scripts', args: ['test/scripts'] },
    ...slices(),
  ];
}

export function needsEditor({ args }: Suite): boolean {
  return args.some((arg) => /(^|\/)test(\/editor|\/scripts|\/\*|\/?$)/.test(arg));
}

/** Runs a suite on each core, and one more to fill their waits. Their reports come whole, as each one ends. Gives a tally for each. */
export async function runSuites(suites: Suite[]): Promise<Tally[]> {
  const waiting = [...suites];
  const tallies = new Map<Suite, Tally>();
  const stopping = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => stopping.abort());

  async function lane(): Promise<void> {
    for (let suite; !stopping.signal.aborted && (suite = waiting.shift());) {
      const output = suites.length > 1 ? new PassThrough() : undefined;
      const report = output && text(output);
      tallies.set(suite, await runMocha(suite, output, stopping.signal));
      output?.end();
      if (report) console.log(`\n${suite.name}\n${await report}`);
    }
  }
  await Promise.all(Array.from({ length: availableParallelism() + 1 }, lane));
  return suites.map((suite) => tallies.get(suite) ?? NOT_RUN);
}

async function runMocha({ args, env }: Suite, output: PassThrough | undefined, signal: AbortSignal): Promise<Tally> {
  // Whatever the tests leave in their temporary folder goes with it. Its path is short, for the sockets in it.
  const scratch = new Scratch('/tmp/pgstep-');
  chmodSync(scratch.directory, 0o755);

  const flags = ['--recursive', '--fail-zero', '--forbid-pending', '--reporter=./scripts/tally-reporter.ts'];
  const stream = output ? 'pipe' : 'inherit';
  const mocha = spawn('node_modules/.bin/mocha', [...flags, ...args], {
    env: { ...environmentWithoutLibpq(), ...env, TMPDIR: scratch.directory },
    stdio: ['ignore', stream, stream, 'pipe'],
  });
  signal.addEventListener('abort', () => mocha.kill());
  if (output) for (const source of [mocha.stdout, mocha.stderr]) source?.pipe(output, { end: false });
  const [report] = await Promise.all([text(mocha.stdio[3] as Readable), once(mocha, 'close')]);
  await scratch.remove();

  const { passes = 0, failures = 0 } = JSON.parse(report || '{}') as { passes?: number; failures?: number };
  // A run that broke off, or could not load a file, has failed although no test did.
  return { passed: passes, failed: mocha.exitCode === 0 && report ? failures : Math.max(failures, 1) };
}
