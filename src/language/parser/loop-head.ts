import { isName } from '../lexer';
import type { LoopHead, Reference } from '../syntax';
import { cursorArguments, dynamicQuery, expression, requiredSql } from './embedded-sql';
import type { Reader } from './reader';

/** Reads from LOOP, WHILE, FOR or FOREACH up to the LOOP that opens the body. */
export function loopHead(reader: Reader): LoopHead {
  if (reader.take('while')) return { kind: 'while', condition: expression(reader, 'loop') };
  const keyword = reader.take('for', 'foreach');
  if (!keyword) return { kind: 'loop' };
  const targets = reader.commaSeparated(() => reader.reference());
  return keyword.value === 'for' ? forHead(reader, targets) : foreachHead(reader, targets);
}

function forHead(reader: Reader, targets: Reference[]): LoopHead {
  reader.expect('in');
  if (reader.take('execute')) return { kind: 'forExecute', targets, ...dynamicQuery(reader, 'loop') };

  const reverse = reader.take('reverse') !== undefined;
  const start = reader.index;
  const afterName = reader.sees(1, '.') ? 3 : 1;
  const looksLikeCursor =
    (isName(reader.peek()) || reader.peek()?.kind === 'parameter') &&
    !reader.at('select', 'values', 'explain') &&
    reader.sees(afterName, 'loop', '(');
  const first = requiredSql(reader, 'a range, a query or a cursor', '..', 'loop');

  if (reader.take('..')) {
    const to = expression(reader, 'by', 'loop');
    const by = reader.take('by') && expression(reader, 'loop');
    if (targets[1]) reader.report('A loop over integers has only one variable.', targets[1]);
    return { kind: 'forRange', targets, reverse, from: first, to, by };
  }
  if (reverse) reader.expected('".."');
  if (!looksLikeCursor) return { kind: 'forQuery', targets, query: first };
  reader.index = start;
  return { kind: 'forCursor', targets, cursor: reader.reference('a cursor'), arguments: cursorArguments(reader) };
}

function foreachHead(reader: Reader, targets: Reference[]): LoopHead {
  let slice: number | undefined;
  if (reader.take('slice')) {
    const count = reader.peek();
    if (count?.kind === 'number') {
      slice = Number(count.value);
      reader.skip();
    } else reader.expected('a number');
  }
  reader.expect('in');
  reader.expect('array');
  return { kind: 'foreach', targets, slice, array: expression(reader, 'loop') };
}
