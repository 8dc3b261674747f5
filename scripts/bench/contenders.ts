import { once } from 'node:events';
import { resolveConnection } from '../../src/database/connection-options';
import type { BreakpointSpec } from '../../src/engine/breakpoint';
import type { EngineName } from '../../src/engine/capabilities';
import type { Timing } from '../../src/engine/measurements';
import { openEngine } from '../../src/engine/open';
import { AFTER_LOOP, milliseconds, open, scalar, type Workload } from './workloads';

/** Runs a workload once in a new backend, which has ended or is ending on return. */
export type Contender = (url: string, workload: Workload) => Promise<{ ms: number; pid: number }>;

export function plainCall(preparation?: string): Contender {
  return async (url, { routine, rounds }) => {
    const client = await open(url);
    if (preparation) await client.query(preparation);
    const pid = await scalar<number>(client, 'SELECT pg_backend_pid()');
    const ms = await milliseconds(() => client.query(`SELECT ${routine}($1)`, [rounds]));
    await client.end();
    return { ms, pid };
  };
}

interface Launch {
  others?: (routine: string) => BreakpointSpec[];
  atStop?: (pid: number) => void;
  engine?: EngineName;
  timing?: Timing;
}

/** From the start of a launch to its stop at a breakpoint after the loop. By default it is sampled, as any debug run is. */
export function runToBreakpoint({
  others = () => [],
  atStop,
  engine: name = 'native',
  timing = 'sampled',
}: Launch = {}): Contender {
  return async (url, { routine, rounds }) => {
    const engine = await openEngine({ connection: resolveConnection(url, {}), engine: name, request: 'launch' });
    const run = { kind: 'call' as const, routine, args: [rounds] };
    const { pid } = await engine.launch({ transaction: 'rollback', run }, { stopOnEntry: false, timing });
    const breakpoints = [{ routine: { name: routine }, line: AFTER_LOOP }, ...others(routine)];
    await engine.setBreakpoints(breakpoints.map((breakpoint, index) => ({ id: index + 1, ...breakpoint })));
    const ms = await milliseconds(() => Promise.all([once(engine.events, 'stopped'), engine.start()]));
    atStop?.(pid);
    await engine.close();
    return { ms, pid };
  };
}
