import { plainCall, runToBreakpoint } from './contenders';
import type { Benchmark } from './figure';
import { flatMemory, privateMemory } from './memory';
import { interleavedMinima, type Entry } from './minima';
import { workloads } from './workloads';

const REPEATS = 15;
const TARGETS = { spin: 1.25, calls: 1.35 };

const bare: Entry = { name: 'bare', server: 'native', contender: plainCall() };
const exact: Entry = { name: 'exact profile', server: 'native', contender: runToBreakpoint({ timing: 'exact' }) };

const bySystemClock = `?options=${encodeURIComponent('-c pgstep.profile_cycle_counter=off')}`;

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
    contender: (url, workload) => exact.contender(url + bySystemClock, workload),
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
