import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { resolveConnection } from '../../src/database/connection-options';
import { openEngine } from '../../src/engine/open';
import { startSandbox, type Sandbox } from '../../src/sandbox/sandbox';
import { DebugClient } from '../../test/support/debug-client';
import { plainCall, runToBreakpoint, type Contender } from './contenders';
import type { Benchmark, Figure } from './figure';
import { medianTime, pldebuggerStep, startStepping } from './stepping';
import { milliseconds, open, SCHEMA, workloads } from './workloads';

const REPEATS = 7;
const AT_MOST = { spin: 3, calls: 5 };
const ROUTINES = 10_000;
const FIRST_STOP_MS = 1000;

/** Chains of ten: `link_0` calls `link_1`, and so on to `link_9`. */
const MANY_ROUTINES = `
DO $$ BEGIN
  FOR n IN 0..${ROUTINES - 1} LOOP
    EXECUTE format('CREATE FUNCTION link_%s(n integer) RETURNS integer LANGUAGE plpgsql AS %L', n,
      format(E'\\nBEGIN\\n  n := n + 1;\\n  RETURN %s;\\nEND', CASE WHEN n % 10 = 9 THEN 'n' ELSE format('link_%s(n)', n + 1) END));
  END LOOP;
END $$`;

/** The portable engine, as an ordinary role on a server with nothing installed. */
export const portable: Benchmark = async function* ({ pldebugger }) {
  const sandbox = await startSandbox({ engine: 'portable' });
  const cwd = mkdtempSync(join(tmpdir(), 'pgstep-bench-'));
  try {
    const url = await ordinaryRole(sandbox);
    await execute(url, SCHEMA);
    writeFileSync(join(cwd, 'schema.sql'), SCHEMA);
    yield* running(url);

    const ours = await startStepping({ connection: url, engine: 'portable', cwd, routine: 'spin', args: [1_000_000] });
    const ms = await medianTime(1000, ours.step).finally(ours.close);
    const theirMs = await pldebuggerStep(pldebugger.url);
    const detail = `${ms.toFixed(2)} ms, pldebugger ${theirMs.toFixed(0)}`;
    yield { name: 'portable step, times faster than pldebugger', ratio: theirMs / ms, detail, target: { atLeast: 25 } };

    await execute(url, MANY_ROUTINES);
    yield await firstStop(url, cwd);
  } finally {
    await sandbox.stop();
    rmSync(cwd, { recursive: true });
  }
};

async function* running(url: string): AsyncGenerator<Figure> {
  const contenders = [
    plainCall(),
    runToBreakpoint({ engine: 'portable' }),
    runToBreakpoint({ engine: 'portable', others: () => [{ errors: 'uncaught' }] }),
    profiled,
  ];
  for (const workload of workloads) {
    const times = contenders.map((): number[] => []);
    for (let repeat = 0; repeat < REPEATS; repeat++) {
      for (const [index, contender] of contenders.entries()) times[index]?.push((await contender(url, workload)).ms);
    }
    const [bare = NaN, plain = NaN, uncaught = NaN, profiling = NaN] = times.map((each) => Math.min(...each));
    const figure = (what: string, ms: number) => ({
      name: `portable ${workload.routine}: ${what}`,
      ratio: ms / bare,
      detail: `${ms.toFixed(1)} ms, bare ${bare.toFixed(1)}`,
    });
    yield { ...figure('to a breakpoint', plain), target: { atMost: AT_MOST[workload.routine] } };
    yield figure('stopping at uncaught errors', uncaught);
    yield figure('profiled', profiling);
  }
}

const profiled: Contender = async (url, { routine, rounds }) => {
  const engine = await openEngine({ connection: resolveConnection(url, {}), engine: 'portable', request: 'launch' });
  const run = { kind: 'call' as const, routine, args: [rounds] };
  const { pid } = await engine.launch({ transaction: 'rollback', run }, { stopOnEntry: false, timing: 'exact' });
  const ms = await milliseconds(() => Promise.all([once(engine.events, 'measured'), engine.start()]));
  await engine.close();
  return { ms, pid };
};

/** From the launch request to a stop nine calls down, with what VS Code asks for by default. The median of five. */
async function firstStop(connection: string, cwd: string): Promise<Figure> {
  const times = [];
  for (let repeat = 0; repeat < 5; repeat++) {
    const client = new DebugClient();
    await client.initialize();
    const launch = async () => {
      await client.request('launch', { connection, cwd, routine: 'link_0', args: [1] });
      await client.request('setFunctionBreakpoints', { breakpoints: [{ name: 'link_9' }] });
      await client.request('setExceptionBreakpoints', { filters: ['uncaught'] });
      await client.request('configurationDone');
      await client.nextEvent('stopped');
    };
    times.push(await milliseconds(launch).finally(() => client.close()));
  }
  const ms = times.sort((a, b) => a - b)[2] as number;
  const name = 'portable first stop among 10,000 routines, of 1 s';
  return { name, ratio: ms / FIRST_STOP_MS, detail: `${ms.toFixed(0)} ms`, target: { atMost: 1 } };
}

async function ordinaryRole({ url }: Sandbox): Promise<string> {
  const { password } = new URL(url);
  await execute(url, `CREATE ROLE developer LOGIN PASSWORD '${password}'; GRANT CREATE ON SCHEMA public TO developer`);
  return Object.assign(new URL(url), { username: 'developer' }).href;
}

async function execute(url: string, sql: string): Promise<void> {
  const client = await open(url);
  await client.query(sql).finally(() => client.end());
}
