import assert from 'node:assert/strict';
import { chmodSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import fc from 'fast-check';
import type pg from 'pg';
import { connect } from '../../src/database/connect';
import { resolveConnection } from '../../src/database/connection-options';
import { exportRows, type ExportFormat } from '../../src/database/results/export';
import { KeptRows } from '../../src/database/results/kept-rows';
import { PagedRows } from '../../src/database/results/paged-rows';
import { clipboardText } from '../../src/database/results/spreadsheet-text';
import { sharedCluster } from '../support/cluster';

const LIMITS = { rows: 700, bytes: 2 ** 20 };
const series = (count: number, value = 'i') => `SELECT ${value} FROM (SELECT generate_series(1, ${count}) i) s`;

describe('keeping and exporting rows', () => {
  let client: pg.Client;
  let folder: string;
  let file: string;

  before(async () => {
    client = await connect(resolveConnection((await sharedCluster()).url, {}));
    folder = mkdtempSync(path.join(tmpdir(), 'pgstep-export-'));
    file = path.join(folder, 'result');
  });
  after(async () => {
    rmSync(folder, { recursive: true });
    await client.end();
  });

  const keep = async (query: string) => new KeptRows(await PagedRows.open(client, query), LIMITS);

  async function exported(
    kept: KeptRows,
    format: ExportFormat,
    onProgress?: (rows: number) => void,
    signal?: AbortSignal,
  ) {
    await exportRows({ file, format, columns: kept.columns, pages: kept.pages(signal), onProgress, signal });
    return readFileSync(file, 'utf8');
  }

  function assertUntouched() {
    assert.deepEqual(readdirSync(folder), ['result']);
    assert.equal(readFileSync(file, 'utf8'), 'earlier');
  }

  it('writes CSV that tells NULL from empty, and holds no formula', async () => {
    const kept =
      await keep(`SELECT NULL AS "=name", '' AS b, E'é,"\\n' AS c, '-1' AS d, -1.50 AS e, -1e-30::float8 AS f,
      '-Infinity'::float8 AS g, ' @SUM(A1)' AS h, E'\\tx' AS h`);
    assert.equal(
      await exported(kept, 'csv'),
      `\ufeff'=name,b,c,d,e,f,g,h,h\r\n,"","é,""\n",'-1,-1.50,-1e-30,'-Infinity,' @SUM(A1),"'\tx"\r\n`,
    );
  });

  it('writes CSV from which COPY reads the same values', async () => {
    const text = fc.string({ unit: fc.constantFrom(...'a ,;"\\\n\'é😀') });
    const rows = fc.sample(fc.tuple(fc.option(text), fc.option(text)), { seed: 1, numRuns: 300 });
    const columns = ['a', 'b'].map((name) => ({ name, type: 'text' }));
    await exportRows({ file, format: 'csv', columns, pages: [rows] });
    // The server may run as another user, who cannot enter our folder.
    const {
      rows: [{ copy }],
    } = await client.query(`SELECT current_setting('data_directory') || '/export.csv' AS copy`);
    writeFileSync(copy, readFileSync(file));
    await client.query(`CREATE TEMP TABLE copied (a text, b text); COPY copied FROM '${copy}' (FORMAT csv, HEADER)`);
    rmSync(copy);
    assert.deepEqual((await client.query({ text: 'TABLE copied', rowMode: 'array' })).rows, rows);
  });

  it('writes JSON that rounds no number and loses no column', async () => {
    const kept = await keep(`SELECT 1 AS a, 9007199254740993 AS a, 0.10 AS a_2, 'NaN'::real AS b, true AS c,
      NULL AS d, 'null'::jsonb AS e, '=1' AS f`);
    assert.deepEqual(JSON.parse(await exported(kept, 'json')), [
      { a: 1, a_3: '9007199254740993', a_2: '0.10', b: 'NaN', c: true, d: null, e: 'null', f: '=1' },
    ]);
    assert.deepEqual(JSON.parse(await exported(await keep(series(0)), 'json')), []);
  });

  it('copies one value as it is, unless it holds a formula', () => {
    const copy = (value: string) => clipboardText([{ name: 'a', type: 'text' }], [[value]]);
    assert.deepEqual(['{"a":\n1}', '=1', 'a\t=1', '"=1"'].map(copy), ['{"a":\n1}', "'=1", '"a\t=1"', '"""=1"""']);
  });

  it('keeps rows up to the limit, exports all of them even if released meanwhile, and only once', async () => {
    const kept = await keep(series(5000));
    await kept.readMore();
    assert.equal(kept.rows.length, 200);
    const rows = JSON.parse(await exported(kept, 'json', () => void kept.release()));
    assert.deepEqual(
      rows,
      Array.from({ length: 5000 }, (_, index) => ({ i: index + 1 })),
    );
    assert.deepEqual([kept.rows.length, kept.rest], [700, { state: 'passed', total: 5000 }]);
    await assert.rejects(exported(kept, 'csv'), /Run the statement again/);
  });

  it('knows a result of just the limit to be whole, and stops at the limit of size', async () => {
    const whole = await keep(series(700));
    assert.equal(await exported(whole, 'csv'), await exported(whole, 'csv'));
    assert.deepEqual(whole.rest, { state: 'none' });
    const wide = await keep(series(600, `repeat('x', 10000)`));
    await wide.readMore();
    assert.deepEqual([wide.rows.length, wide.rest], [200, { state: 'over-limit' }]);
    await wide.release();
  });

  it('leaves the earlier file, and the rows read, when the query fails midway', async () => {
    writeFileSync(file, 'earlier');
    const kept = await keep(series(5000, '1 / (650 - i)'));
    await assert.rejects(exported(kept, 'csv'), /division by zero/);
    assert.deepEqual([kept.rows.length, kept.rest.state], [649, 'failed']);
    assertUntouched();
  });

  it('can export again after an early cancel, and cancels a slow fetch after a late one', async () => {
    writeFileSync(file, 'earlier');
    const kept = await keep(series(5000, 'CASE i WHEN 3000 THEN pg_sleep(600)::text END'));
    const early = new AbortController();
    await assert.rejects(
      exported(kept, 'csv', () => early.abort(), early.signal),
      { name: 'AbortError' },
    );
    assert.equal(kept.rest.state, 'unread');
    const late = new AbortController();
    const abortInFetch = (rows: number) => rows > 2000 && setImmediate(() => late.abort());
    await assert.rejects(exported(kept, 'csv', abortInFetch, late.signal), { name: 'AbortError' });
    assert.deepEqual(kept.rest, { state: 'passed' });
    assert.equal((await client.query('SELECT 1')).rowCount, 1);
    assertUntouched();
  });

  it('keeps the permissions of a file that it replaces', async () => {
    writeFileSync(file, 'earlier');
    for (const mode of [0o600, 0o666]) {
      chmodSync(file, mode);
      await exported(await keep(series(1)), 'csv');
      assert.equal(statSync(file).mode & 0o777, mode);
    }
  });
});
