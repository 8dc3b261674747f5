/** Exports a query as the grid does, and prints what that took. Its arguments are the format and the query. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { exportRows, type ExportFormat } from '../../src/database/results/export';
import { KeptRows } from '../../src/database/results/kept-rows';
import { PagedRows } from '../../src/database/results/paged-rows';
import { privateMemory } from './memory';
import { open } from './workloads';

async function measure(format: ExportFormat, query: string): Promise<void> {
  const folder = mkdtempSync(path.join(tmpdir(), 'pgstep-export-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  const client = await open(process.env.PGSTEP_BENCH_URL ?? '');
  const kept = new KeptRows(await PagedRows.open(client, query));
  const started = performance.now();
  let peak = 0;
  const count = await exportRows({
    file: path.join(folder, 'result'),
    format,
    columns: kept.columns,
    pages: kept.pages(new AbortController().signal),
    onProgress: () => (peak = Math.max(peak, privateMemory(process.pid))),
  });
  console.log(JSON.stringify({ count, peak, seconds: (performance.now() - started) / 1000 }));
  await client.end();
}

void measure(process.argv[2] as ExportFormat, process.argv[3] ?? '');
