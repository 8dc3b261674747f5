import { plainCall, runToBreakpoint } from './contenders';
import type { Benchmark } from './figure';
import { startInstructionCounter } from './instructions';
import { interleavedMinima, type Entry } from './minima';
import { pldebuggerToBreakpoint } from './pldebugger';
import { workloads } from './workloads';

const REPEATS = 7;

const bare: Entry = { name: 'bare', server: 'native', contender: plainCall() };

const uncaught = () => [{ errors: 'uncaught' as const }];

const entries: Entry[] = [
  { name: 'pldebugger loaded', server: 'pldebugger', contender: plainCall() },
  { name: 'pldebugger to a breakpoint', server: 'pldebugger', contender: pldebuggerToBreakpoint },
  { name: 'loaded', server: 'native', contender: plainCall("LOAD 'pgstep'"), atMost: 1.05 },
  { name: 'to a breakpoint', server: 'native', contender: runToBreakpoint(), atMost: 1.15 },
  {
    name: 'stopping at uncaught errors',
    server: 'native',
    contender: runToBreakpoint({ others: uncaught }),
    atMost: 1.15,
  },
];

/** What the plugin costs a call. Targets are judged by instructions, with wall time beside them. */
export const overhead: Benchmark = async function* (servers) {
  const counter = await startInstructionCounter(servers.native);
  try {
    for (const workload of workloads) {
      const best = await interleavedMinima(servers, [bare, ...entries], workload, REPEATS);
      const bareMs = best.get(bare) as number;
      const bareCount = await counter.perRound(bare.contender, workload);
      for (const entry of entries) {
        const name = `${workload.routine}: ${entry.name}`;
        const ms = best.get(entry) as number;
        yield { name: `${name}, time`, ratio: ms / bareMs, detail: `${ms.toFixed(1)} ms, bare ${bareMs.toFixed(1)}` };
        if (entry.atMost === undefined) continue;
        const count = await counter.perRound(entry.contender, workload);
        const detail = `${count.toFixed(0)} a round, bare ${bareCount.toFixed(0)}`;
        yield { name: `${name}, instructions`, ratio: count / bareCount, detail, target: { atMost: entry.atMost } };
      }
    }
  } finally {
    await counter.stop();
  }
};
