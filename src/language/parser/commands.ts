import { isName } from '../lexer';
import { StringLiteral } from '../string-literal';
import type { Command, Condition, Into, Name, Sql } from '../syntax';
import {
  cursorArguments,
  dynamicQuery,
  expression,
  intoClause,
  optionalSql,
  requiredSql,
  sqlStatement,
  usingClause,
} from './embedded-sql';
import type { Reader } from './reader';

export const RAISE_LEVELS = ['debug', 'log', 'info', 'notice', 'warning', 'exception'];
export const RAISE_OPTIONS = 'errcode message detail hint column constraint datatype table schema'.split(' ');
export const DIAGNOSTICS_ITEMS = {
  current: ['row_count', 'pg_context', 'pg_routine_oid'],
  stacked: (
    'returned_sqlstate message_text column_name constraint_name pg_datatype_name table_name schema_name ' +
    'pg_exception_detail pg_exception_hint pg_exception_context pg_context'
  ).split(' '),
};

/** Each is called with its keyword taken. */
const AFTER_KEYWORD = new Map<string, (reader: Reader) => Command>([
  ['assert', assert],
  ['close', (reader) => ({ kind: 'close', cursor: reader.reference('a cursor') })],
  ['commit', (reader) => ({ kind: 'commit', chain: chain(reader) })],
  ['continue', (reader) => jump(reader, 'continue')],
  ['execute', execute],
  ['exit', (reader) => jump(reader, 'exit')],
  ['fetch', (reader) => fetch(reader, 'fetch')],
  ['get', getDiagnostics],
  ['move', (reader) => fetch(reader, 'move')],
  ['null', () => ({ kind: 'null' })],
  ['open', open],
  ['raise', raise],
  ['return', returnStatement],
  ['rollback', (reader) => ({ kind: 'rollback', chain: chain(reader) })],
]);

/** Reads a statement that holds no others, up to its semicolon. */
export function command(reader: Reader): Command {
  if (atAssignment(reader)) return assignment(reader);
  const first = reader.peek();
  const word = first?.kind === 'word' ? first.value : '';
  if (word === 'perform' || word === 'call' || word === 'do') return { kind: word, sql: expression(reader) };
  const rest = AFTER_KEYWORD.get(word);
  if (!rest) return { kind: 'sql', ...sqlStatement(reader) };
  reader.skip();
  return rest(reader);
}

/** Most keywords may name a variable, so `open := true` assigns. */
export function atAssignment(reader: Reader): boolean {
  return reader.peek()?.kind === 'parameter' || (isName(reader.peek()) && reader.sees(1, ':=', '=', '[', '.'));
}

/** Takes the semicolon. Whatever stands before it on the same line is reported and dropped. */
export function endStatement(reader: Reader): void {
  if (reader.expect(';')) return;
  while (!reader.atEnd && !reader.atLineStart && !reader.at(';', 'end')) reader.skip();
  reader.take(';');
}

export function condition(reader: Reader): Condition {
  if (!reader.take('sqlstate')) return { kind: 'name', ...reader.name('a condition') };
  const code = reader.peek();
  const span = reader.here;
  const value = code?.kind === 'string' ? new StringLiteral(reader.text, code).text : '';
  if (!/^[0-9A-Z]{5}$/.test(value)) reader.expected('a string of five digits or capital letters');
  if (code?.kind === 'string') reader.skip();
  return { kind: 'sqlstate', ...reader.spanFrom(span.start), value };
}

function assignment(reader: Reader): Command {
  const target = reader.reference();
  const subscripts = reader.at('[') ? optionalSql(reader, ':=', '=') : undefined;
  reader.expect(':=', '=');
  return { kind: 'assign', target, subscripts, value: expression(reader) };
}

function assert(reader: Reader): Command {
  return { kind: 'assert', condition: expression(reader, ','), message: reader.take(',') && expression(reader) };
}

function chain(reader: Reader): boolean {
  if (!reader.take('and')) return false;
  const negated = reader.take('no');
  reader.expect('chain');
  return !negated;
}

function jump(reader: Reader, kind: 'exit' | 'continue'): Command {
  const label = isName(reader.peek()) && !reader.at('when', 'end') ? reader.name('a label') : undefined;
  return { kind, label, condition: reader.take('when') && expression(reader) };
}

function execute(reader: Reader): Command {
  const query = expression(reader, 'into', 'using');
  const into = (): Into | undefined => (reader.at('into') ? intoClause(reader) : undefined);
  const earlyInto = into();
  const using = usingClause(reader, 'into');
  return { kind: 'execute', command: query, using, into: earlyInto ?? into() };
}

export const DIRECTIONS = ['next', 'prior', 'first', 'last', 'absolute', 'relative', 'all', 'forward', 'backward'];

function fetch(reader: Reader, kind: 'fetch' | 'move'): Command {
  const isCursor = (): boolean => reader.sees(1, 'into', ';') || (reader.sees(1, '.') && reader.sees(3, 'into', ';'));
  let direction: Sql | undefined;
  if (reader.at(...DIRECTIONS, 'from', 'in') || !isCursor()) {
    direction = optionalSql(reader, 'from', 'in', 'into');
    reader.expect('from', 'in');
  }
  const cursor = reader.reference('a cursor');
  return { kind, direction, cursor, into: kind === 'fetch' ? intoClause(reader) : undefined };
}

function getDiagnostics(reader: Reader): Command {
  const stacked = reader.take('current', 'stacked')?.value === 'stacked';
  reader.expect('diagnostics');
  const allowed = DIAGNOSTICS_ITEMS[stacked ? 'stacked' : 'current'];
  const items = reader.commaSeparated(() => {
    const target = reader.reference();
    reader.expect('=', ':=');
    return { target, item: oneOf(reader, allowed) };
  });
  return { kind: 'getDiagnostics', stacked, items };
}

function open(reader: Reader): Command {
  const cursor = reader.reference('a cursor');
  if (!reader.at('no', 'scroll', 'for')) return { kind: 'open', cursor, arguments: cursorArguments(reader) };
  if (reader.take('no')) reader.expect('scroll');
  else reader.take('scroll');
  reader.expect('for');
  return reader.take('execute')
    ? { kind: 'openExecute', cursor, ...dynamicQuery(reader) }
    : { kind: 'openQuery', cursor, query: requiredSql(reader, 'a query') };
}

function raise(reader: Reader): Command {
  const level = reader.take(...RAISE_LEVELS)?.value;
  const statement: Command = { kind: 'raise', level, arguments: [], options: [] };
  const format = reader.peek();
  if (format?.kind === 'string') {
    statement.format = reader.here;
    reader.skip();
    if (reader.take(',')) statement.arguments = reader.commaSeparated(() => expression(reader, ',', 'using'));
    const wanted = new StringLiteral(reader.text, format).text.replaceAll('%%', '').split('%').length - 1;
    const given = statement.arguments.length;
    if (wanted !== given && reader.at(';', 'using')) {
      reader.report(`This format takes ${wanted} ${wanted === 1 ? 'value' : 'values'}, not ${given}.`, format);
    }
  } else if (!reader.at('using') && (level || !reader.at(';'))) {
    statement.condition = condition(reader);
  }
  if (reader.take('using')) {
    statement.options = reader.commaSeparated(() => {
      const name = oneOf(reader, RAISE_OPTIONS);
      reader.expect('=', ':=');
      return { name, value: expression(reader, ',') };
    });
  }
  return statement;
}

function returnStatement(reader: Reader): Command {
  // NEXT and QUERY may name variables too, as in `RETURN query || ' LIMIT 1'`.
  const isVariable = reader.peek(1)?.kind === 'symbol' && !reader.sees(1, '(', ';', '-', '+');
  if (!isVariable && reader.take('next')) return { kind: 'returnNext', value: optionalSql(reader) };
  if (isVariable || reader.sees(1, ';') || !reader.take('query')) return { kind: 'return', value: optionalSql(reader) };
  return reader.take('execute')
    ? { kind: 'returnExecute', ...dynamicQuery(reader) }
    : { kind: 'returnQuery', query: requiredSql(reader, 'a query') };
}

function oneOf(reader: Reader, allowed: string[]): Name {
  const what = `one of ${allowed.join(', ').toUpperCase()}`;
  if (!reader.at(...allowed)) reader.expected(what);
  return reader.name(what);
}
