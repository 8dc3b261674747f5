import { setTimeout as delay } from 'node:timers/promises';
import fc from 'fast-check';
import pg from 'pg';
import type { Measurements } from '../../src/engine/measurements';
import type { ServerEvent } from '../../src/engine/native/server-api';
import { open, scalar } from '../bench/workloads';

const actions = ['into', 'over', 'out', 'continue', 'inspect', 'assign', 'stall', 'pause', 'rearm'] as const;
const blows = ['none', 'cancel', 'terminate', 'cut'] as const;

/** What one debugger does between connecting and going. The seed fixes this, though not how it meets the load. */
export interface Visit {
  breakpoints: { routine: string; line: number }[];
  maxSessions: number;
  actions: (typeof actions)[number][];
  /** Falls a moment after the action with this index has begun, wherever the debugger is by then. */
  blow: { kind: (typeof blows)[number]; during: number; afterMs: number };
  closes: boolean;
  /** Whether it also measures the load, and whether it then does nothing else. */
  profile: { timing: 'off' | 'sampled' | 'exact'; alone: boolean; memory: string };
}

export const arbitraryVisit: fc.Arbitrary<Visit> = fc.record({
  breakpoints: fc.array(fc.record({ routine: fc.constantFrom('deposit', 'book', 'settle'), line: fc.nat(5) }), {
    minLength: 1,
    maxLength: 3,
  }),
  maxSessions: fc.integer({ min: 1, max: 6 }),
  actions: fc.array(fc.constantFrom(...actions), { minLength: 1, maxLength: 16, size: 'max' }),
  blow: fc.record({ kind: fc.constantFrom(...blows), during: fc.nat(15), afterMs: fc.nat(3) }),
  closes: fc.boolean(),
  profile: fc.record({
    timing: fc.constantFrom('off', 'sampled', 'exact'),
    alone: fc.constantFrom(true, false, false),
    memory: fc.constantFrom('64kB', '1MB'),
  }),
});

export type Tally = Record<'stops' | 'commands' | 'measuredCalls' | (typeof blows)[number], number>;

type Stopped = Extract<ServerEvent, { event: 'stopped' }>;

const QUERY_CANCELED = '57014';
const WAIT_MS = 100;
const PROFILER_WAIT_MS = 10;

/** Plays a visit. Rejects on any error that its blow does not explain. */
export async function play(visit: Visit, url: string, admin: pg.Client, tally: Tally): Promise<void> {
  const client = await open(url);
  client.on('error', () => undefined);
  const held = new Map<number, Stopped>();
  const { kind, during, afterMs } = visit.blow;
  let blow: Promise<unknown> | undefined;

  const arm = (breakpoints: Visit['breakpoints']) =>
    client.query('SELECT pgstep_set_breakpoints($1)', [
      JSON.stringify(breakpoints.map(({ routine, line }, id) => ({ id, routine: { name: routine }, line }))),
    ]);

  async function listen(call: string, values: unknown[]): Promise<void> {
    for (const { event } of (await client.query<{ event: ServerEvent }>(`SELECT ${call} AS event`, values)).rows) {
      if (event.event === 'released') held.delete(event.pid);
      if (event.event !== 'stopped') continue;
      if (event.problem) throw new Error(`A stop could not be described: ${event.problem}`);
      held.set(event.pid, event);
      tally.stops++;
    }
  }

  async function act(action: Visit['actions'][number], { pid, variables }: Stopped): Promise<unknown> {
    const scratch = variables.find(({ name }) => name === 'scratch')?.path;
    const assign = (expression: string) =>
      scratch && client.query('SELECT pgstep_set_value($1, 0, $2, $3)', [pid, scratch, expression]);
    switch (action) {
      case 'inspect':
        await client.query('SELECT pgstep_stack($1), pgstep_source($1), pgstep_variables($1)', [pid]);
        for (const { path, kind } of variables) {
          if (kind !== 'unassigned') await client.query('SELECT pgstep_variables($1, 0, $2)', [pid, path]);
        }
        return;
      case 'assign':
        // Larger than a channel's queue, so that a blow can fall in the middle of a message.
        return assign(`'${'x'.repeat(100_000)}'`)?.catch((error: unknown) => {
          // The server lets a session go rather than leave it half a command.
          held.delete(pid);
          throw error;
        });
      case 'stall':
        // Only the debugger's going ends the long one in time.
        return assign(`pg_sleep(${blow && (kind === 'terminate' || kind === 'cut') ? 60 : 0.005})::text`);
      case 'pause':
        return client.query('SELECT pgstep_pause($1)', [pid]);
      case 'rearm':
        await arm([]);
        return arm(visit.breakpoints);
      default:
        held.delete(pid);
        return listen('pgstep_resume($1, $2, $3)', [pid, action, WAIT_MS]);
    }
  }

  let measuredCalls = 0;
  async function readProfile(): Promise<void> {
    const { paths } = await scalar<Measurements>(client, "SELECT current_setting('pgstep.measurements')::json");
    const calls = paths.reduce((sum, path) => sum + path.calls, 0);
    if (calls < measuredCalls) throw new Error(`A profile went from ${measuredCalls} calls to ${calls}`);
    tally.measuredCalls += calls - measuredCalls;
    measuredCalls = calls;
  }

  function excuse(error: unknown): void {
    const code = error instanceof pg.DatabaseError ? error.code : undefined;
    const isLoss = code === '57P01' || (code === undefined && /connection|ECONNRESET|EPIPE/i.test(String(error)));
    if (!blow || !(kind === 'cancel' ? code === QUERY_CANCELED : kind !== 'none' && isLoss)) throw error;
  }

  try {
    const { timing, alone, memory } = visit.profile;
    await client.query(`SET pgstep.profile = ${timing}; SET pgstep.profile_memory = '${memory}'`);
    const pid = await scalar<number>(client, 'SELECT pgstep_open()');
    if (timing === 'off' || !alone) await arm(visit.breakpoints);
    await client.query('SELECT pgstep_listen(max_sessions => $1)', [visit.maxSessions]);
    for (const [index, action] of visit.actions.entries()) {
      if (index === during % visit.actions.length) {
        blow = delay(afterMs).then(() => strike(kind, client, pid, admin));
        tally[kind]++;
      }
      const stop = [...held.values()][index % held.size];
      const waitMs = timing !== 'off' && alone ? PROFILER_WAIT_MS : WAIT_MS;
      await (stop ? act(action, stop) : listen('pgstep_wait($1)', [waitMs])).catch(excuse);
      if (timing !== 'off') await readProfile().catch(excuse);
      if (stop) tally.commands++;
    }
    await blow;
    if (visit.closes) await client.query('SELECT pgstep_close()').catch(excuse);
  } finally {
    await client.end();
  }
}

async function strike(kind: Visit['blow']['kind'], client: pg.Client, pid: number, admin: pg.Client): Promise<void> {
  if (kind === 'cut') client.connection.stream.destroy();
  else if (kind !== 'none') await admin.query(`SELECT pg_${kind}_backend($1)`, [pid]);
}
