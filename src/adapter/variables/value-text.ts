import type { Value } from '../../engine/value';

const PREVIEW_WIDTH = 120;
const PREVIEW_ITEM_WIDTH = 40;

/** A value on one row: numbers, booleans and NULL bare, text as an SQL literal, containers as a short preview. */
export function valueText(value: Value): string {
  if (value.kind === 'unassigned') return '(not assigned)';
  if (value.kind === 'unavailable') return `(${value.text})`;
  if (value.isNull) return value.mayBeText ? "NULL (or 'NULL')" : 'NULL';
  const cut = value.size === undefined ? '' : `${value.text === undefined ? '' : '…'} (${sizeText(value.size)})`;
  switch (value.kind) {
    case 'number':
    case 'boolean':
      return (value.text ?? '') + cut;
    case 'text':
      return literal(value.text ?? '') + cut;
    case 'json':
      return jsonText(value) + cut;
    case 'record':
      return `{${preview(value, value.namedChildren ?? 0, (field) => `${field.name}: ${briefText(field)}`).text}}`;
    case 'array': {
      const length = value.indexedChildren ?? 0;
      const { text, complete } = preview(value, length, briefText);
      return complete || !value.preview ? `[${text}]` : `[${text}] (${length.toLocaleString('en-US')} elements)`;
    }
    case 'deferred':
      return value.size === undefined ? '…' : `(${sizeText(value.size)})`;
  }
}

/** A value within a line that holds others: in a preview, or a frame's name. */
export function briefText(value: Value): string {
  if (value.kind === 'unavailable') return '…';
  if (value.kind === 'text' && !value.isNull) {
    const text = shorten(value.text ?? '');
    return literal(value.size === undefined || text.endsWith('…') ? text : `${text}…`);
  }
  return shorten(valueText(value));
}

/** `name(a => 1, b => 'x')`, in SQL's own notation for a call. */
export function callText(name: string, args: Value[]): string {
  const item = (arg: Value) => (/^\$\d+$/.test(arg.name) ? briefText(arg) : `${arg.name} => ${briefText(arg)}`);
  return `${name}(${joinWithinWidth(args, args.length, item).text})`;
}

function preview(value: Value, total: number, itemText: (item: Value) => string) {
  return joinWithinWidth(value.preview ?? [], total, itemText);
}

function joinWithinWidth(items: Value[], total: number, itemText: (item: Value) => string) {
  const texts: string[] = [];
  let width = 0;
  for (const item of items) {
    const text = itemText(item);
    width += text.length + 2;
    if (width > PREVIEW_WIDTH && texts.length > 0) break;
    texts.push(text);
  }
  const complete = texts.length >= total;
  return { text: (complete ? texts : [...texts, '…']).join(', '), complete };
}

function jsonText({ text, namedChildren }: Value): string {
  if (text === undefined) return namedChildren === undefined ? '[…]' : '{…}';
  // A line break cannot be inside a JSON string, so this touches only layout.
  return text
    .split('\n')
    .map((line) => line.trim())
    .join(' ')
    .trim();
}

/** Backslashes stay single, as under `standard_conforming_strings`. */
function literal(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

function shorten(text: string): string {
  const characters = Array.from(text.slice(0, 2 * PREVIEW_ITEM_WIDTH + 2).replace(/\r?\n/g, '↵'));
  const fits = characters.length <= PREVIEW_ITEM_WIDTH;
  return fits ? characters.join('') : `${characters.slice(0, PREVIEW_ITEM_WIDTH - 1).join('')}…`;
}

/** In the units and with the thresholds of `pg_size_pretty`. */
function sizeText(bytes: number): string {
  if (bytes < 10 * 1024) return `${bytes} bytes`;
  if (bytes < 10 * 1024 ** 2) return `${Math.round(bytes / 1024)} kB`;
  return `${Math.round(bytes / 1024 ** 2)} MB`;
}
