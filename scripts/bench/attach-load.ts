import type pg from 'pg';
import type { Sandbox } from '../../src/sandbox/sandbox';
import { ACCOUNTS, CLIENTS, LOAD_SCHEMA, startLoad } from '../soak/load';
import type { Benchmark } from './figure';
import { startInstructionCounter } from './instructions';
import { open, scalar } from './workloads';

const REPEATS = 5;
const SECONDS = 2;
const TRANSACTIONS = { rounds: 10_000 };

/** What a breakpoint on another function costs the soak test's load, against sessions that never load pgstep. */
export const attachLoad: Benchmark = async function* ({ native }) {
  const admin = await open(native.url);
  await admin.query(LOAD_SCHEMA);
  await admin.end();

  const counter = await startInstructionCounter(native);
  try {
    const bare = await counter.perRound(deposits(false), TRANSACTIONS);
    const armed = await counter.perRound(deposits(true), TRANSACTIONS);
    yield {
      name: 'load: armed elsewhere, instructions',
      ratio: armed / bare,
      detail: `${armed.toFixed(0)} a transaction, bare ${bare.toFixed(0)}`,
      target: { atMost: 1.03 },
    };
  } finally {
    await counter.stop();
  }

  let [bare, armed] = [0, 0];
  for (let repeat = 0; repeat < REPEATS; repeat++) {
    bare = Math.max(bare, await throughput(native, false));
    armed = Math.max(armed, await throughput(native, true));
  }
  yield {
    name: 'load: armed elsewhere, time',
    ratio: bare / armed,
    detail: `${armed.toFixed(0)} a second from ${CLIENTS} clients, bare ${bare.toFixed(0)}`,
  };
};

async function armElsewhere(url: string): Promise<pg.Client> {
  const client = await open(url);
  await client.query("SELECT pgstep_open(), pgstep_set_breakpoint('never_called()'), pgstep_listen()");
  return client;
}

/** One client's share of the load. Every run starts from the same tables, so that the counts compare. */
function deposits(armed: boolean) {
  return async (url: string, { rounds }: typeof TRANSACTIONS) => {
    const other = await (armed ? armElsewhere : open)(url);
    await other.query('TRUNCATE ledger');
    await other.query('VACUUM FULL accounts');
    const client = await open(url);
    if (armed) await client.query("LOAD 'pgstep'");
    const pid = await scalar<number>(client, 'SELECT pg_backend_pid()');
    for (let round = 0; round < rounds; round++) {
      const values = [1 + (round % ACCOUNTS), 1 + (round % 100)];
      await client.query({ name: 'deposit', text: 'SELECT deposit($1, $2)', values });
    }
    await Promise.all([client.end(), other.end()]);
    return { pid };
  };
}

async function throughput(sandbox: Sandbox, armed: boolean): Promise<number> {
  const listener = armed ? await armElsewhere(sandbox.url) : undefined;
  const { perSecond } = await startLoad(sandbox, { seed: 1, seconds: SECONDS, preload: armed }).result;
  await listener?.end();
  return perSecond;
}
