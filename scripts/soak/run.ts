import assert from 'node:assert/strict';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import fc from 'fast-check';
import type pg from 'pg';
import { startSandbox, type Sandbox, type SandboxOptions } from '../../src/sandbox/sandbox';
import { open, scalar } from '../bench/workloads';
import { CLIENTS, LOAD_SCHEMA, startLoad } from './load';
import { startSanitizedSandbox } from './sanitizer';
import { arbitraryVisit, play, type Tally } from './visit';

export interface SoakOptions {
  cycles: number;
  seed: number;
  sanitize?: boolean;
  onCycle?: (done: number) => void;
}

/** The registry's sizes. */
const DEBUGGER_SLOTS = 32;
const TARGET_SLOTS = 128;

/** Far more than a busy machine needs, and far less than a stalled evaluation lasts. */
const PATIENCE_MS = 20_000;

const SERVER: SandboxOptions = {
  engine: 'native',
  // With mmap, each segment of dynamic shared memory is a file that can be counted.
  settings: { max_connections: '200', dynamic_shared_memory_type: 'mmap', autovacuum: 'off' },
};

const TROUBLE_IN_LOG = /PANIC|TRAP:|WARNING|terminated by signal|exited with exit code|Sanitizer|runtime error/;

/** Sends one or two debuggers a cycle into a pgbench load, and rejects if the load or the server suffers. */
export async function soak(options: SoakOptions): Promise<Tally & { transactions: number }> {
  const sandbox = await (options.sanitize ? startSanitizedSandbox : startSandbox)(SERVER);
  try {
    return await soakOn(sandbox, options);
  } finally {
    // A crash explains whatever else failed, so it takes that error's place.
    const log = await readFile(sandbox.logFile, 'utf8');
    await sandbox.stop();
    const trouble = log.search(TROUBLE_IN_LOG);
    assert.ok(trouble < 0, `The server's log says:\n${log.slice(trouble, trouble + 5000)}`);
  }
}

async function soakOn(sandbox: Sandbox, { cycles, seed, onCycle }: SoakOptions) {
  const admin = await open(sandbox.url);
  admin.on('error', () => undefined);
  await admin.query(LOAD_SCHEMA);
  const tally: Tally = { stops: 0, commands: 0, measuredCalls: 0, none: 0, cancel: 0, terminate: 0, cut: 0 };
  const load = startLoad(sandbox, { seed, seconds: 60 + 2 * cycles, rate: 200, preload: true });

  async function disturb(): Promise<void> {
    await untilNone('The load did not start', () => query(admin, MISSING_CLIENTS));
    const segments = () => readdir(join(sandbox.dataDirectory, 'pg_dynshmem'));
    const ownSegments = await segments();
    const plans = fc.sample(fc.array(arbitraryVisit, { minLength: 1, maxLength: 2 }), {
      seed,
      numRuns: cycles,
      unbiased: true,
    });
    for (const [index, visits] of plans.entries()) {
      const cycle = `cycle ${index + 1} of seed ${seed}`;
      await Promise.all(visits.map((visit) => play(visit, sandbox.url, admin, tally)));
      await untilNone(`A debugger outlived ${cycle}`, () => query(admin, 'SELECT * FROM pgstep_activity'));
      await untilNone(`A backend is stuck after ${cycle}`, () => query(admin, STUCK_BACKENDS));
      onCycle?.(index + 1);
    }
    // The clients are still connected, so whatever they have leaked is still there.
    await untilNone('Segments leaked', async () => (await segments()).filter((name) => !ownSegments.includes(name)));
    await fillEverySlot(sandbox.url);
    assert.deepEqual(await query(admin, MISSING_CLIENTS), [], 'The load ended before the debuggers did');
  }

  const [{ transactions }] = await Promise.all([load.result, disturb().finally(() => load.finish())]);
  assert.deepEqual(await query(admin, TOTALS), [{ booked: transactions, wrongBalances: 0 }]);
  await admin.end();
  return { ...tally, transactions };
}

const MISSING_CLIENTS = `
  SELECT count(*) AS clients FROM pg_stat_activity WHERE application_name = 'pgbench' HAVING count(*) < ${CLIENTS}`;

const STUCK_BACKENDS = `
  SELECT pid, wait_event, query FROM pg_stat_activity WHERE wait_event_type = 'Extension' OR wait_event = 'PgSleep'`;

const TOTALS = `
  SELECT (SELECT count(*) FROM ledger)::integer AS booked, count(*)::integer AS "wrongBalances"
    FROM accounts LEFT JOIN (SELECT account AS id, sum(amount) FROM ledger GROUP BY account) AS sums USING (id)
   WHERE balance <> coalesce(sum, 0)`;

async function query(client: pg.Client, sql: string): Promise<unknown[]> {
  return (await client.query<object>(sql)).rows;
}

async function untilNone(complaint: string, find: () => Promise<unknown[]>): Promise<void> {
  const deadline = Date.now() + PATIENCE_MS;
  for (let found = await find(); found.length > 0; found = await find()) {
    assert.ok(Date.now() < deadline, `${complaint}: ${JSON.stringify(found)}`);
    await delay(5);
  }
}

/** No view shows a slot whose owner has gone, but with one leaked the last session here is refused. */
async function fillEverySlot(url: string): Promise<void> {
  const sessions: pg.Client[] = [];
  try {
    while (sessions.length <= TARGET_SLOTS) sessions.push(await open(url));
    let last = 0;
    for (const session of sessions.slice(-DEBUGGER_SLOTS)) last = await scalar(session, 'SELECT pgstep_open()');
    for (const session of sessions.slice(0, TARGET_SLOTS)) await session.query('SELECT pgstep_enlist($1)', [last]);
  } finally {
    await Promise.all(sessions.map((session) => session.end()));
  }
}
