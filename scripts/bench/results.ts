import { execFile } from 'node:child_process';
import path from 'node:path';
import { promisify } from 'node:util';
import { KeptRows } from '../../src/database/results/kept-rows';
import { PagedRows } from '../../src/database/results/paged-rows';
import type { Figure, Servers } from './figure';
import { milliseconds, open } from './workloads';

const HUGE = 10_000_000;
const REPEATS = 30;

/** In FROM, `generate_series` would make all of its rows before it gave the first. */
function queryOf(rows: number): string {
  return `SELECT i, 'customer ' || i AS name, i * -0.25 AS amount, NULLIF(i % 3, 0) AS kind
    FROM (SELECT generate_series(1, ${rows}) AS i) AS numbers`;
}

export async function* results({ native: { url } }: Servers): AsyncGenerator<Figure> {
  yield { ...(await firstPage(url, 'off')), target: { atMost: 1.5 } };
  // The server compiles a query that it expects to be long, before its first row.
  yield await firstPage(url, 'on');
  for (const format of ['csv', 'json']) {
    const small = await exportAlone(url, format, 100_000);
    const huge = await exportAlone(url, format, HUGE);
    yield {
      name: `Peak memory, ${format} of 10,000,000 rows against 100,000`,
      ratio: huge.peak / small.peak,
      detail: `${huge.peak.toFixed(0)} MB in ${huge.seconds.toFixed(0)} s, against ${small.peak.toFixed(0)} MB`,
      target: { atMost: 1.5 },
    };
  }
}

async function firstPage(url: string, jit: 'on' | 'off'): Promise<Figure> {
  const client = await open(url);
  await client.query(`SET jit = ${jit}`);
  const time = async (rows: number) => {
    let kept: KeptRows | undefined;
    const ms = await milliseconds(async () => {
      kept = new KeptRows(await PagedRows.open(client, queryOf(rows)));
      await kept.readMore();
    });
    await kept?.release();
    return ms;
  };
  let [small, huge] = [Infinity, Infinity];
  for (let repeat = 0; repeat < REPEATS; repeat++) {
    small = Math.min(small, await time(1000));
    huge = Math.min(huge, await time(HUGE));
  }
  await client.end();
  const detail = `${huge.toFixed(1)} ms, against ${small.toFixed(1)}`;
  return { name: `First page of 10,000,000 rows against 1,000, JIT ${jit}`, ratio: huge / small, detail };
}

/** In a process of its own, whose peak is this export's. */
async function exportAlone(url: string, format: string, rows: number): Promise<{ peak: number; seconds: number }> {
  const args = ['--require', 'tsx/cjs', path.join(__dirname, 'results-export.ts'), format, queryOf(rows)];
  const env = { ...process.env, PGSTEP_BENCH_URL: url };
  const { stdout } = await promisify(execFile)(process.execPath, args, { env });
  const measured = JSON.parse(stdout) as { count: number; peak: number; seconds: number };
  if (measured.count !== rows) throw new Error(`The export wrote ${measured.count} rows of ${rows}.`);
  return measured;
}
