import type { Value } from '../../engine/value';
import { quoteLiteral } from '../../language/identifiers';
import { errors } from '../errors';
import type { StackFrame } from '../stack-frame';
import { loaded, readChildren } from '../variables/children';

/** All of a value, as SQL that gives it back. Records and arrays carry their type. */
export async function literalOf(frame: StackFrame, shown: Value, typed = false): Promise<string> {
  const value = await loaded(frame, shown);
  const { kind, type } = value;
  if (kind === 'unassigned') throw errors.notAssigned(value.name);
  if (kind === 'unavailable') throw errors.unavailable(value.name, value.text);
  const isAnonymous = type === 'record' || type === 'record[]';
  const cast = !isAnonymous && (typed || kind === 'record' || kind === 'array') ? `::${type}` : '';
  if (value.isNull) return typed ? `NULL${cast}` : 'NULL';

  // SQL cannot read an anonymous record from text.
  if (isAnonymous) {
    const parts: string[] = [];
    for (const part of await readChildren(frame, value, 0, Infinity)) parts.push(await literalOf(frame, part, true));
    if (kind === 'record') return `ROW(${parts.join(', ')})`;
    return parts.length > 0 ? `ARRAY[${parts.join(', ')}]` : 'ARRAY[]::record[]';
  }

  const text = value.text !== undefined && value.size === undefined ? value.text : await frame.wholeText(value);
  if (text === null) return 'NULL';
  // NaN and Infinity are numbers that need quotes.
  const isBare = kind === 'boolean' || (kind === 'number' && /^-?\d[\d.e+-]*$/.test(text));
  if (isBare && (!typed || type === 'integer' || type === 'boolean')) return text;
  return quoteLiteral(text) + cast;
}
