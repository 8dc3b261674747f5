import assert from 'node:assert/strict';
import type { Measurements } from '../../src/engine/measurements';
import { plainCall, runToBreakpoint, type Contender } from './contenders';
import type { Benchmark } from './figure';
import { flatMemory, privateMemory } from './memory';
import { interleavedMinima, type Entry } from './minima';
import { open, scalar, workloads } from './workloads';

/** The target leaves a margin of a few percent, and with fewer repeats the minima wander by more. */
const REPEATS = 40;
const TARGETS = { spin: 1.25, calls: 1.35 };

/** Timed as the peers are: the call alone, in a session that is ready to be measured. */
function profiledCall(cycleCounter: 'on' | 'off'): Contender {
  return async (url, workload) => {
    const profiler = await open(url);
    await profiler.query(`SET pgstep.profile = exact; SET pgstep.profile_cycle_counter = ${cycleCounter}`);
    const debuggerPid = await scalar<number>(profiler, 'SELECT pgstep_open()');
    const result = await plainCall(`SELECT pgstep_enlist(${debuggerPid})`)(url, workload);
    const { routines } = await scalar<Measurements>(profiler, "SELECT current_setting('pgstep.measurements')::json");
    await profiler.end();
    assert.ok(
      routines[0]?.statements.some(({ hits }) => hits === workload.rounds),
      'The call was not measured',
    );
    return result;
  };
}

const bare: Entry = { name: 'bare', server: 'native', contender: plainCall() };
const exact: Entry = { name: 'exact profile', server: 'native', contender: profiledCall('on') };

const entries: Entry[] = [
  {
    name: "plpgsql_check's profiler",
    server: 'native',
    contender: plainCall("LOAD 'plpgsql'; LOAD 'plpgsql_check'; SET plpgsql_check.profiler = on"),
  },
  {
    name: 'plprofiler',
    server: 'native',
    contender: plainCall('CREATE EXTENSION IF NOT EXISTS plprofiler; SELECT pl_profiler_set_enabled_local(true)'),
  },
  exact,
  {
    name: "exact profile by the system's clock",
    server: 'native',
    contender: profiledCall('off'),
  },
];

/** What exact timing costs. Reading a clock is few instructions and many cycles, so this is judged by time. */
export const profile: Benchmark = async function* (servers) {
  for (const workload of workloads) {
    const best = await interleavedMinima(servers, [bare, ...entries], workload, REPEATS);
    const bareMs = best.get(bare) as number;
    for (const entry of entries) {
      const ms = best.get(entry) as number;
      yield {
        name: `${workload.routine}: ${entry.name}, time`,
        ratio: ms / bareMs,
        detail: `${ms.toFixed(1)} ms, bare ${bareMs.toFixed(1)}`,
        ...(entry === exact && { target: { atMost: TARGETS[workload.routine] } }),
      };
    }
  }

  const memory: number[] = [];
  const weighed = runToBreakpoint({ timing: 'exact', atStop: (pid) => memory.push(privateMemory(pid)) });
  for (const rounds of [1000, 5_000_000]) await weighed(servers.native.url, { routine: 'calls', rounds });
  yield flatMemory('target memory, 5,000,000 profiled calls against 1,000', ...(memory as [number, number]));
};
