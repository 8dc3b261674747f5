import type pg from 'pg';
import { findDefinitions } from '../../language/definitions';
import { contextFrame } from '../../language/error-context';
import { tokenFrom, type Span } from '../../language/lexer';
import { Lines } from '../../language/lines';
import { offsetOfPosition } from '../steps';

/** The part of a statement's text that an error blames: a token, a line of a DO block, or else its first line. */
export function placeOfError(text: string, error: Partial<pg.DatabaseError>): Span {
  if (error.position) return tokenAt(text, offsetOfPosition(text, Number(error.position)));

  const [definition] = findDefinitions(text);
  const body = definition?.body;
  if (!body) return lineFrom(text, 0);
  const frame = error.where?.split('\n').map(contextFrame).findLast(Boolean);
  const line = definition.kind === 'do' && frame && !frame.signature ? frame.bodyLine : undefined;
  const lineStart = line === undefined ? 0 : Lines.ofBody(body.text).startOf(line);
  // The query may also be one that was built at run time, or that stands in a routine which the body called.
  const query = error.internalQuery ? body.text.indexOf(error.internalQuery, lineStart) : -1;
  if (error.internalQuery && query >= 0) {
    return tokenAt(text, body.toFile(query + offsetOfPosition(error.internalQuery, Number(error.internalPosition))));
  }
  return lineFrom(text, line === undefined ? 0 : body.toFile(lineStart));
}

/** At the end of the input there is no token, so the last character stands for it. */
function tokenAt(text: string, offset: number): Span {
  const { start, end } = tokenFrom(text, offset) ?? { start: Math.max(0, text.length - 1), end: text.length };
  return { start, end: Math.min(end, lineFrom(text, start).end) };
}

function lineFrom(text: string, offset: number): Span {
  const [, space = '', line = ''] = /^(\s*)([^\r\n]*)/.exec(text.slice(offset)) ?? [];
  return { start: offset + space.length, end: offset + space.length + line.length };
}
