import stringWidth from 'string-width';
import { isNumeric } from '../../database/results/column-types';
import type { StatementResult } from '../../database/work';
import type { Rows } from '../../engine/evaluation';

/** Longer cells are printed whole, but do not widen their column. */
const MAX_COLUMN_WIDTH = 60;
const MAX_CELL_LENGTH = 10_000;

/** A statement's result in the manner of psql: a table, or the command tag if it has no rows to give. */
export function resultText(result: StatementResult | Rows): string {
  const { commandTag, columns, rows } = result;
  if (columns.length === 0) return commandTag ? `${commandTag}\n` : '';
  if (columns.length === 1 && columns[0]?.type === 'void' && rows.length === 1) return 'Returned no value.\n';

  const header = columns.map(({ name }) => cellLines(name));
  const body = rows.map((row) => row.map((cell) => cellLines(cell ?? 'NULL')));
  const layout = columns.map(({ type }, column) => ({
    width: Math.min(MAX_COLUMN_WIDTH, widest([header, ...body].flatMap((row) => row[column] ?? []))),
    alignRight: isNumeric(type),
  }));
  const lines = [
    ...rowLines(header, layout),
    layout.map(({ width }) => '-'.repeat(width + 2)).join('+'),
    ...body.flatMap((row) => rowLines(row, layout)),
    rowCountText(result),
  ];
  if (/^(INSERT|UPDATE|DELETE|MERGE)\b/.test(commandTag)) lines.push(commandTag);
  return `${lines.join('\n')}\n`;
}

function cellLines(cell: string): string[] {
  const shown = cell.length > MAX_CELL_LENGTH ? `${cell.slice(0, MAX_CELL_LENGTH)}… (cut short)` : cell;
  return shown.split(/\r?\n/);
}

function widest(lines: string[]): number {
  return lines.reduce((width, line) => Math.max(width, stringWidth(line)), 0);
}

function rowLines(cells: string[][], layout: { width: number; alignRight: boolean }[]): string[] {
  const height = Math.max(...cells.map((lines) => lines.length));
  return Array.from({ length: height }, (_, index) => {
    const parts = layout.map(({ width, alignRight }, column) => {
      const text = cells[column]?.[index] ?? '';
      if (!alignRight && column === layout.length - 1) return text;
      const padding = ' '.repeat(Math.max(0, width - stringWidth(text)));
      return alignRight ? padding + text : text + padding;
    });
    return ` ${parts.join(' | ')}`;
  });
}

function rowCountText(result: StatementResult | Rows): string {
  const shown = result.rows.length;
  if ('truncated' in result && result.truncated) return `(the first ${shown} rows; there are more)`;
  const omitted = 'omittedRows' in result ? result.omittedRows : 0;
  if (omitted > 0) return `(${shown + omitted} rows, of which the first ${shown} are shown)`;
  return shown === 1 ? '(1 row)' : `(${shown} rows)`;
}
