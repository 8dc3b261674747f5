import { UserError } from '../language/user-error';
import { didYouMean } from './spelling';
import type { TypeShape } from './type-shapes';
import type { Json } from './work';

const MAX_JSON_DEPTH = 1000;
/** Each level of array or composite escapes the one inside it, which doubles its quotes and backslashes. */
const MAX_TEXT_LENGTH = 256 * 1024 * 1024;

type JsonObject = Record<string, Json>;

/** Writes a JSON value as the text that a type's input function reads. `path` names the value in messages. */
export function toTextInput(value: Json, shape: TypeShape, path: string): string | null {
  if (value === null || typeof value === 'string') return value;
  if (shape.kind === 'json') return JSON.stringify(checkedJson(value, path));
  if (typeof value === 'object') {
    if (shape.kind === 'composite') return compositeInput(value, shape.fields, path);
    if (shape.kind === 'array' && Array.isArray(value)) return arrayInput(value, shape, path, 1);
  } else if (shape.kind === 'float') {
    return String(value);
  } else if (shape.kind === 'scalar') {
    return exactInput(checkedJson(value, path), path);
  }
  const wanted = { array: 'an array', composite: 'an object', float: 'a number', scalar: 'a single value' }[shape.kind];
  const given = Array.isArray(value) ? 'an array' : isObject(value) ? 'an object' : `a ${typeof value}`;
  throw new UserError(`\`${path}\` takes ${wanted}, not ${given}. Give ${wanted}, or its text input as a string.`);
}

export function isObject(value: Json): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The name that a key means: itself, else the same in another letter case or in double quotes. */
export function matchName(key: string, names: string[]): string | undefined {
  if (names.includes(key)) return key;
  const alike = names.filter((name) => name.toLowerCase() === key.toLowerCase() || `"${name}"` === key);
  return alike.length === 1 ? alike[0] : undefined;
}

/** A double keeps 15 digits for certain. One that needs more to be printed was most likely rounded from a longer number. */
function exactInput(value: number | boolean, path: string): string {
  if (typeof value === 'number' && !Number.isInteger(value) && Number(value.toPrecision(15)) !== value) {
    throw new UserError(
      `\`${path}\` has more digits than a JSON number carries exactly. Quote it, as in "0.1234567890123456789".`,
    );
  }
  return String(value);
}

function arrayInput(items: Json[], shape: TypeShape & { kind: 'array' }, path: string, dimension: number): string {
  if (dimension > 6) throw new UserError(`\`${path}\` is nested too deep: an array has at most 6 dimensions.`);
  const elements = items.map((item, index) =>
    isDimension(item, shape.element)
      ? arrayInput(item, shape, `${path}[${index}]`, dimension + 1)
      : (quote(toTextInput(item, shape.element, `${path}[${index}]`), path) ?? 'NULL'),
  );
  return `{${elements.join(shape.delimiter)}}`;
}

/** An inner array is a further dimension, unless it can be an element. */
function isDimension(item: Json, element: TypeShape): item is Json[] {
  if (!Array.isArray(item) || element.kind === 'json' || element.kind === 'array') return false;
  return element.kind !== 'composite' || item.every((inner) => typeof inner === 'object' && inner !== null);
}

function compositeInput(value: Json[] | JsonObject, fields: { name: string; shape: TypeShape }[], path: string) {
  const names = fields.map(({ name }) => name);
  const known = ` Its fields are ${names.map((name) => `\`${name}\``).join(', ')}.`;
  if (Array.isArray(value) && value.length !== fields.length) {
    throw new UserError(`\`${path}\` has ${fields.length} fields, but ${value.length} are given.${known}`);
  }
  const given = new Map<string, Json>();
  for (const [key, item] of Object.entries(value)) {
    const name = Array.isArray(value) ? names[Number(key)] : matchName(key, names);
    if (!name) throw new UserError(`\`${path}\` has no field \`${key}\`.${didYouMean(key, names, String) || known}`);
    if (given.has(name)) throw new UserError(`\`${path}.${name}\` is given twice. Remove one.`);
    given.set(name, item);
  }
  const texts = fields.map(({ name, shape }) => toTextInput(given.get(name) ?? null, shape, `${path}.${name}`));
  return `(${texts.map((text) => quote(text, path) ?? '').join(',')})`;
}

function quote(text: string | null, path: string): string | undefined {
  if (text === null) return undefined;
  if (text.length > MAX_TEXT_LENGTH / 2) throw new UserError(`\`${path}\` is too large. Build it in "sqlArgs".`);
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}

function checkedJson<T extends Json>(value: T, path: string, depth = 0): T {
  if (depth > MAX_JSON_DEPTH) {
    throw new UserError(`\`${path}\` is nested over ${MAX_JSON_DEPTH} levels deep. Give its JSON text as a string.`);
  }
  if (typeof value === 'number' && !(Math.abs(value) <= Number.MAX_SAFE_INTEGER)) {
    throw new UserError(
      `\`${path}\` holds a number too large for JSON to carry exactly, so digits may be lost already. ` +
        'Quote it, as in "9007199254740993".',
    );
  }
  if (typeof value === 'object' && value !== null) {
    for (const item of Object.values<Json>(value)) checkedJson(item, path, depth + 1);
  }
  return value;
}
