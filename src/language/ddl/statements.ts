import type { StatementAnalysis } from '../document';
import { isSymbol, tokenize } from '../lexer';
import { parseParameters } from '../parameters';
import type { Change } from './change';
import { Cursor, nameOf } from './cursor';
import { AFTER_TYPE, alteredRelation, columnIn, createdRelation } from './relations';

const changes = new WeakMap<StatementAnalysis, Change | undefined>();

/** What a statement defines or alters, if that is a kind of object that a catalog holds. Accepts any text. */
export function changeOf(statement: StatementAnalysis): Change | undefined {
  if (statement.kind !== 'sql' || !mayChangeCatalog(statement.words)) return undefined;
  if (!changes.has(statement)) changes.set(statement, read(statement));
  return changes.get(statement);
}

export function mayChangeCatalog([verb]: string[]): boolean {
  return verb === 'create' || verb === 'alter' || verb === 'comment';
}

function read({ definition, text }: StatementAnalysis): Change | undefined {
  if (definition?.name && definition.nameRange && definition.kind !== 'do') {
    const { kind, schema, name, nameRange, parameters, returns, language } = definition;
    return { kind: 'routine', is: kind, target: { schema, name, span: nameRange }, parameters, returns, language };
  }
  const cursor = new Cursor(text, tokenize(text));
  if (cursor.take('create')) return created(cursor);
  if (cursor.take('alter')) return altered(cursor);
  return cursor.take('comment', 'on') ? commented(cursor) : undefined;
}

function created(cursor: Cursor): Change | undefined {
  cursor.take('or', 'replace');
  cursor.takeAny('global', 'local');
  const isTemporary = cursor.takeAny('temp', 'temporary') !== undefined;
  const modifier = cursor.takeAny('unlogged', 'recursive', 'constraint', 'materialized', 'foreign');
  const what = cursor.takeAny('table', 'view', 'sequence', 'type', 'domain', 'trigger', 'schema');
  cursor.take('if', 'not', 'exists');
  if (what === 'schema') cursor.take('authorization');
  const name = cursor.name();
  if (!name) return undefined;
  const target = isTemporary ? { ...name, schema: 'pg_temp' } : name;
  switch (what) {
    case 'table':
      return createdRelation(cursor, target, modifier === 'foreign' ? 'foreign table' : 'table');
    case 'view':
      return createdRelation(cursor, target, modifier === 'materialized' ? 'materialized view' : 'view');
    case 'sequence':
      return createdRelation(cursor, target, 'sequence');
    case 'type':
      return createdType(cursor, target);
    case 'domain':
      cursor.take('as');
      return { kind: 'type', is: 'domain', target, baseType: cursor.textUntil(AFTER_TYPE) };
    case 'trigger': {
      const table = cursor.skipPast('on') && cursor.name();
      const routine = cursor.skipPast('execute') && cursor.takeAny('function', 'procedure') && cursor.name();
      return table && routine ? { kind: 'trigger', target, table, routine } : undefined;
    }
    case 'schema':
      return { kind: 'schema', target };
    default:
      return undefined;
  }
}

function createdType(cursor: Cursor, target: Change['target']): Change {
  if (!cursor.take('as')) return { kind: 'type', is: 'base', target };
  if (cursor.take('range')) return { kind: 'type', is: 'range', target };
  const isEnum = cursor.take('enum');
  const items = cursor.list() ?? [];
  return isEnum
    ? { kind: 'type', is: 'enum', target, labels: items.flatMap((item) => item.string() ?? []) }
    : { kind: 'type', is: 'composite', target, fields: items.flatMap(columnIn) };
}

function altered(cursor: Cursor): Change | undefined {
  cursor.takeAny('materialized', 'foreign');
  if (!cursor.takeAny('table', 'view', 'type')) return undefined;
  cursor.take('if', 'exists');
  cursor.take('only');
  const target = cursor.name();
  if (!target) return undefined;
  if (!cursor.take('add', 'value')) return alteredRelation(cursor, target);
  cursor.take('if', 'not', 'exists');
  const label = cursor.string();
  return label === undefined ? undefined : { kind: 'label', target, label };
}

function commented(cursor: Cursor): Change | undefined {
  cursor.takeAny('materialized', 'foreign');
  const what = cursor.takeAny('table', 'view', 'sequence', 'column', 'type', 'domain', 'function', 'procedure');
  const path = cursor.path();
  const column = what === 'column' ? path.pop()?.value : undefined;
  const target = nameOf(path);
  const open = isSymbol(cursor.peek(), '(') ? cursor.tokens.findIndex((token) => token === cursor.peek()) : -1;
  cursor.list();
  const text = cursor.take('is') ? cursor.string() : undefined;
  if (!what || !target || text === undefined) return undefined;
  if (what === 'type' || what === 'domain') return { kind: 'comment', on: 'type', target, text };
  if (what !== 'function' && what !== 'procedure') return { kind: 'comment', on: 'relation', target, column, text };
  const parameters = open < 0 ? undefined : parseParameters(cursor.text, cursor.tokens, open, 'in').parameters;
  const types = parameters?.filter(({ mode }) => mode !== 'out').map(({ type }) => type);
  return { kind: 'comment', on: 'routine', target, types, text };
}
