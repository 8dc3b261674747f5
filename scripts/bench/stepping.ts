import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { DebugProtocol } from '@vscode/debugprotocol';
import { DebugClient } from '../../test/support/debug-client';
import type { Benchmark } from './figure';
import { flatMemory, privateMemory } from './memory';
import { withPldebugger } from './pldebugger';
import { milliseconds, open, scalar, SCHEMA } from './workloads';

const spin = { routine: 'spin', rounds: 1_000_000 } as const;

const BIG_VALUES = `
CREATE FUNCTION big_values() RETURNS void LANGUAGE plpgsql AS $$
DECLARE
  numbers integer[] := ARRAY(SELECT generate_series(1, 1000000));
  words text := repeat('0123456789', 10000000);
  total integer := 0;
BEGIN
  LOOP total := total + 1; END LOOP;
END $$;`;

/** A step as an editor makes it: the move, then the stack, the scopes and their variables. */
export const stepping: Benchmark = async function* ({ native, pldebugger }) {
  const folder = mkdtempSync(join(tmpdir(), 'pgstep-bench-'));
  writeFileSync(join(folder, 'schema.sql'), SCHEMA + BIG_VALUES);
  const admin = await open(native.url);
  await admin.query(BIG_VALUES);
  try {
    const ours = await startStepping({ connection: native.url, cwd: folder, routine: 'spin', args: [spin.rounds] });
    const control = await scalar<number>(
      admin,
      `SELECT pid FROM pg_stat_activity WHERE query ~ '^SELECT \\S+pgstep_(wait|resume)'`,
    );
    const processes = { target: ours.pid, debugger: control, adapter: ours.adapterPid };
    const measure = () => Object.values(processes).map(privateMemory);
    const stepMs = await medianTime(1000, ours.step);
    const early = measure();
    await medianTime(9000, ours.step);
    const late = measure();
    await ours.close();

    const theirMs = await pldebuggerStep(pldebugger.url);

    const big = await startStepping({ connection: native.url, cwd: folder, routine: 'big_values' });
    const bigMs = await medianTime(1000, big.step);
    await big.close();

    for (const [name, ms] of [['step', stepMs] as const, ['step with 104 MB in variables', bigMs] as const]) {
      const detail = `${ms.toFixed(2)} ms, pldebugger ${theirMs.toFixed(0)}`;
      yield { name: `${name}, times faster than pldebugger`, ratio: theirMs / ms, detail, target: { atLeast: 50 } };
    }
    for (const [index, name] of Object.keys(processes).entries()) {
      yield flatMemory(`${name} memory, 10,000 steps against 1,000`, early[index] as number, late[index] as number);
    }
  } finally {
    await admin.end();
    rmSync(folder, { recursive: true });
  }
};

export function pldebuggerStep(url: string): Promise<number> {
  return withPldebugger(url, spin, ({ ask }) =>
    medianTime(9, async () => {
      for (const request of ['step_over', 'get_stack', 'get_variables']) await ask(request);
    }),
  );
}

export async function startStepping(attributes: object) {
  const client = new DebugClient();
  const request = <T extends DebugProtocol.Response>(command: string, args: object) =>
    client.request(command, args) as Promise<T['body']>;
  await client.initialize();
  await client.request('launch', { engine: 'native', ...attributes, stopOnEntry: true });
  await client.request('configurationDone');
  const threadId = ((await client.nextEvent('stopped')) as DebugProtocol.StoppedEvent).body.threadId as number;

  const step = async () => {
    await client.request('next', { threadId });
    await client.nextEvent('stopped');
    const { stackFrames } = await request<DebugProtocol.StackTraceResponse>('stackTrace', { threadId });
    const { scopes } = await request<DebugProtocol.ScopesResponse>('scopes', { frameId: stackFrames[0]?.id });
    await Promise.all(scopes.map(({ variablesReference }) => client.request('variables', { variablesReference })));
  };
  return { pid: threadId, adapterPid: client.process.pid as number, step, close: () => client.close() };
}

export async function medianTime(count: number, work: () => Promise<void>): Promise<number> {
  const times = [];
  for (let i = 0; i < count; i++) times.push(await milliseconds(work));
  return times.sort((a, b) => a - b)[count >> 1] as number;
}
