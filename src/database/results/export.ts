import { randomBytes } from 'node:crypto';
import { open, realpath, rename, rm, stat } from 'node:fs/promises';
import path from 'node:path';
import type { Column, Row } from './row-source';
import { csvLines } from './spreadsheet-text';

export type ExportFormat = keyof typeof FORMATS;

export interface Export {
  file: string;
  format: ExportFormat;
  columns: Column[];
  pages: AsyncIterable<Row[]> | Iterable<Row[]>;
  signal?: AbortSignal;
  onProgress?: (rows: number) => void;
}

interface Layout {
  head: string;
  page(rows: Row[], isFirst: boolean): string;
  tail: string;
}

const FORMATS = { csv: csvLayout, json: jsonLayout };

/**
 * Gives the number of rows written. A page is read only once the one before it is written, and `file` is replaced only
 * once all of them are.
 */
export async function exportRows({ file, format, columns, pages, signal, onProgress }: Export): Promise<number> {
  const layout = FORMATS[format](columns);
  // A file that is replaced keeps its permissions, and the links to it.
  const target = await realpath(file).catch(() => file);
  const mode = (await stat(target).catch(() => undefined))?.mode;
  const draft = path.join(path.dirname(target), `pgstep-${randomBytes(4).toString('hex')}.partial`);
  const output = await open(draft, 'wx', mode);
  try {
    // `open` takes the umask off. Some file systems have no modes to set.
    if (mode !== undefined) await output.chmod(mode).catch(() => undefined);
    let count = 0;
    await output.appendFile(layout.head);
    for await (const rows of pages) {
      signal?.throwIfAborted();
      if (rows.length > 0) await output.appendFile(layout.page(rows, count === 0));
      count += rows.length;
      onProgress?.(count);
    }
    await output.appendFile(layout.tail);
    await output.sync();
    await output.close();
    signal?.throwIfAborted();
    await rename(draft, target);
    return count;
  } finally {
    await output.close();
    await rm(draft, { force: true });
  }
}

function csvLayout(columns: Column[]): Layout {
  // Without the byte order mark, Excel does not read the file as UTF-8.
  const head = `\ufeff${csvLines(columns, [columns.map(({ name }) => name)])}`;
  return { head, page: (rows) => csvLines(columns, rows), tail: '' };
}

function jsonLayout(columns: Column[]): Layout {
  const keys = distinctNames(columns).map((name) => JSON.stringify(name));
  const writers = columns.map(({ type }) => jsonWriter(type));
  const object = (row: Row) =>
    `\n  {${row.map((cell, index) => `${keys[index]}: ${cell === null ? 'null' : writers[index]?.(cell)}`).join(', ')}}`;
  return { head: '[', page: (rows, isFirst) => (isFirst ? '' : ',') + rows.map(object).join(','), tail: '\n]\n' };
}

/** Most readers round a number to a double, so bigint and numeric are strings, as is all else. */
function jsonWriter(type: string): (text: string) => string {
  if (type === 'boolean') return (text) => (text === 't' ? 'true' : text === 'f' ? 'false' : JSON.stringify(text));
  if (!['smallint', 'integer', 'oid', 'real', 'double precision'].includes(type)) return JSON.stringify;
  return (text) => (/^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/.test(text) ? text : JSON.stringify(text));
}

/** A second `id` becomes `id_2`, or the next such name that no column has. */
function distinctNames(columns: Column[]): string[] {
  const own = new Set(columns.map(({ name }) => name));
  const given = new Set<string>();
  for (const { name } of columns) {
    let key = name;
    for (let number = 2; given.has(key) || (key !== name && own.has(key)); number++) key = `${name}_${number}`;
    given.add(key);
  }
  return [...given];
}
