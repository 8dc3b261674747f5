/** CSV and clipboard text in which a spreadsheet finds no formula. */
import { stringify, type Options } from 'csv-stringify/sync';
import { isNumeric } from './column-types';
import type { Column, Row } from './row-source';

const FORMULA = /^\s*[=+\-@＝＋－＠]|^[\t\r]/;
const NEGATIVE_NUMBER = /^-\p{Sc}?\d[\d.,]*(e[+-]?\d+)?$/u;

/** As in COPY, NULL is nothing at all and the empty string is `""`. */
const CSV: Options = { record_delimiter: 'windows', quoted_match: /^$|[\r\n\t;]/ };
const TSV: Options = { delimiter: '\t', eof: false, quoted_match: /^$|[\r\n]/ };

export function csvLines(columns: Column[], rows: Row[]): string {
  return stringify(withoutFormulas(columns, rows), CSV);
}

/** One value is copied as it is, unless a spreadsheet would find a formula in it. */
export function clipboardText(columns: Column[], rows: Row[]): string {
  if (rows.length === 1 && columns.length === 1) {
    const value = rows[0]?.[0] ?? '';
    const fields = value.split(/[\t\r\n]/).map((field) => field.replace(/^"/, ''));
    if (!fields.some((field) => isFormula(field, columns[0]))) return value;
  }
  return stringify(withoutFormulas(columns, rows), TSV);
}

/** The library's `escape_formulas` would make text of negative numbers too. */
function withoutFormulas(columns: Column[], rows: Row[]): Row[] {
  return rows.map((row) => row.map((cell, index) => (cell && isFormula(cell, columns[index]) ? `'${cell}` : cell)));
}

function isFormula(text: string, column: Column | undefined): boolean {
  return FORMULA.test(text) && !(column && isNumeric(column.type) && NEGATIVE_NUMBER.test(text));
}
