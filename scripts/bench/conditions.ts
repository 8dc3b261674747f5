import { plainCall, runToBreakpoint } from './contenders';
import type { Benchmark } from './figure';
import { flatMemory, privateMemory } from './memory';
import { IN_LOOP, type Workload } from './workloads';

const REPEATS = 5;
const spin: Workload = { routine: 'spin', rounds: 1_000_000 };

/** A breakpoint in the loop whose condition is false in every round. */
export const conditions: Benchmark = async function* ({ native: { url } }) {
  const memory: number[] = [];
  const conditional = runToBreakpoint({
    others: (name) => [{ routine: { name }, line: IN_LOOP, condition: 'total % 7 < 0 AND i > 10' }],
    atStop: (pid) => memory.push(privateMemory(pid)),
  });

  let [bareMs, ms] = [Infinity, Infinity];
  for (let repeat = 0; repeat < REPEATS; repeat++) {
    bareMs = Math.min(bareMs, (await plainCall()(url, spin)).ms);
    ms = Math.min(ms, (await conditional(url, spin)).ms);
  }
  const detail = `${ms.toFixed(0)} ms, bare ${bareMs.toFixed(1)}`;
  yield { name: 'spin: a false condition, time', ratio: ms / bareMs, detail, target: { atMost: 30 } };

  await conditional(url, { ...spin, rounds: 1000 });
  yield flatMemory('target memory, 1,000,000 conditions against 1,000', memory.at(-1) as number, memory[0] as number);
};
