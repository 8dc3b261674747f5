import { PLPGSQL_RESERVED_WORDS } from '../keywords';
import { isName } from '../lexer';
import type { Declaration, Name } from '../syntax';
import { endStatement } from './commands';
import { expression, requiredSql } from './embedded-sql';
import type { Reader } from './reader';

/** Reads from DECLARE, if it is there, up to BEGIN. */
export function declarations(reader: Reader): Declaration[] {
  const found: Declaration[] = [];
  if (!reader.at('declare')) return found;
  while (!reader.atEnd && !reader.at('begin', 'end')) {
    const token = reader.peek();
    if (reader.take('declare')) continue;
    if (reader.at('<<')) {
      reader.report('A label goes before DECLARE, not after it.');
      reader.skip(reader.sees(2, '>>') ? 3 : 1);
    } else if (isName(token) || token?.kind === 'parameter') {
      // Such as IF: the statements have begun, and it is BEGIN that is missing.
      if (token.kind === 'word' && PLPGSQL_RESERVED_WORDS.has(token.value)) break;
      reader.skip();
      const declared = declaration(reader, { start: token.start, end: token.end, value: token.value });
      if (reader.at('begin')) reader.expected('";"');
      else endStatement(reader);
      found.push({ ...declared, ...reader.spanFrom(token.start) });
    } else {
      reader.expected('a declaration or BEGIN');
      reader.skip();
    }
  }
  return found;
}

function declaration(reader: Reader, name: Name): Declaration {
  const named = { name, start: name.start, end: name.end };
  if (reader.at('alias') && reader.sees(1, 'for')) {
    reader.skip(2);
    return { ...named, kind: 'alias', target: reader.reference() };
  }

  const scrollWords = reader.at('no') && reader.sees(1, 'scroll') ? 2 : reader.at('scroll') ? 1 : 0;
  if (reader.sees(scrollWords, 'cursor')) {
    reader.skip(scrollWords + 1);
    const parameters = cursorParameters(reader);
    reader.expect('for', 'is');
    return { ...named, kind: 'cursor', parameters, query: requiredSql(reader, 'a query') };
  }

  const constant = reader.take('constant') !== undefined;
  const type = requiredSql(reader, 'a type', 'collate', 'not', ':=', '=', 'default', 'begin');
  const collation = reader.take('collate') && reader.reference('a collation');
  const notNull = reader.take('not') !== undefined && reader.expect('null') !== undefined;
  const value = reader.take(':=', '=', 'default') && expression(reader);
  if (notNull && !value) reader.report('A NOT NULL variable needs a default value.', name);
  return { ...named, kind: 'variable', constant, type, collation, notNull, value };
}

function cursorParameters(reader: Reader): Extract<Declaration, { kind: 'cursor' }>['parameters'] {
  if (!reader.take('(')) return [];
  const parameters = reader.commaSeparated(() => ({
    name: reader.name('a parameter'),
    type: requiredSql(reader, 'a type', ',', ')'),
  }));
  reader.expect(')');
  return parameters;
}
