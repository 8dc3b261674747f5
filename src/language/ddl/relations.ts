import type { QualifiedName, Relation } from '../catalog-objects';
import { isName, isSymbol, isWord } from '../lexer';
import type { Change, ColumnAction, WrittenColumn, WrittenName } from './change';
import type { Cursor } from './cursor';

const CONSTRAINT_WORDS = ['constraint', 'check', 'unique', 'primary', 'foreign'];
export const AFTER_TYPE = [
  ...CONSTRAINT_WORDS,
  ...'not null default generated references collate storage compression options using'.split(' '),
];
const AFTER_SELECT_LIST = 'from where group having window order limit union intersect except with'.split(' ');
const SERIAL_TYPES = new Map([
  ['smallserial', 'smallint'],
  ['serial', 'integer'],
  ['bigserial', 'bigint'],
  ['serial2', 'smallint'],
  ['serial4', 'integer'],
  ['serial8', 'bigint'],
]);

/** Reads what follows the name in CREATE TABLE, VIEW or SEQUENCE. */
export function createdRelation(cursor: Cursor, target: WrittenName, is: Relation['kind']): Change {
  const relation = { kind: 'relation', is, target } as const;
  if (is === 'sequence') return { ...relation, columns: [], parents: [] };
  if (cursor.take('partition', 'of') || cursor.take('of')) {
    const parent = cursor.name();
    return { ...relation, columns: [], parents: parent ? [parent] : [] };
  }

  const columns: WrittenColumn[] = [];
  const parents: QualifiedName[] = [];
  for (const item of cursor.list() ?? []) {
    const parent = item.take('like') && item.name();
    if (parent) parents.push(parent);
    else columns.push(...columnIn(item));
  }
  if (cursor.take('inherits')) parents.push(...(cursor.list() ?? []).flatMap((item) => item.name() ?? []));
  if (!cursor.skipPast('as')) return { ...relation, columns, parents };

  const selected = cursor.skipPast('select') ? selectList(cursor) : [undefined];
  const rest = selected.slice(columns.length);
  const named = rest.filter((column) => column !== undefined);
  return { ...relation, columns: [...columns, ...named], parents, partial: named.length < rest.length };
}

/** None for a constraint. */
export function columnIn(item: Cursor): WrittenColumn[] {
  const isExclusion = isWord(item.peek(), 'exclude') && (isWord(item.peek(1), 'using') || isSymbol(item.peek(1), '('));
  if (isExclusion || isWord(item.peek(), ...CONSTRAINT_WORDS, 'not')) return [];
  const name = item.name();
  if (!name) return [];
  const type = item.textUntil(AFTER_TYPE);
  return [{ name: name.name, span: name.span, type: SERIAL_TYPES.get(type.toLowerCase()) ?? type }];
}

/** Reads what follows the name in ALTER TABLE, or in ALTER TYPE of a composite. */
export function alteredRelation(cursor: Cursor, target: WrittenName): Change | undefined {
  if (!cursor.take('rename', 'to')) return { kind: 'columns', target, actions: cursor.items().flatMap(columnAction) };
  const to = cursor.name();
  return to && { kind: 'rename', target, to };
}

function columnAction(item: Cursor): ColumnAction[] {
  const verb = item.takeAny('add', 'drop', 'rename', 'alter');
  if (!verb || item.take('constraint')) return [];
  item.takeAny('column', 'attribute');
  if (!item.take('if', 'exists')) item.take('if', 'not', 'exists');
  if (verb === 'add') return columnIn(item).map((column) => ({ kind: 'add', column }));

  const { name, span } = item.name() ?? {};
  if (name === undefined || !span) return [];
  if (verb === 'drop') return [{ kind: 'drop', name }];
  const to = verb === 'rename' && item.take('to') && item.name();
  if (to) return [{ kind: 'rename', name, to }];
  const retypes = item.take('type') || item.take('set', 'data', 'type');
  return retypes ? [{ kind: 'retype', column: { name, span, type: item.textUntil(AFTER_TYPE) } }] : [];
}

/** `undefined` stands for an item whose name is not written out, such as `*`. */
function selectList(cursor: Cursor): (WrittenColumn | undefined)[] {
  if (cursor.take('distinct', 'on')) cursor.list();
  else cursor.takeAny('distinct', 'all');
  return cursor.items(...AFTER_SELECT_LIST).map((item) => {
    const [before, last] = [item.tokens.at(-2), item.tokens.at(-1)];
    const endsInValue = isSymbol(before, ')') || before?.kind === 'number' || before?.kind === 'string';
    const isLabelled = isWord(before, 'as') || (endsInValue && !isWord(last, 'end'));
    const leading = item.path().at(-1);
    if (isLabelled && isName(last)) return { name: last.value, type: '', span: { start: last.start, end: last.end } };

    // A column or a call, with a cast or a bare label or neither.
    item.list();
    const label = item.peek(1) ? undefined : item.peek();
    const isCast = isSymbol(item.peek(), '::');
    const name = isName(label) ? label : (!item.peek() || isCast) && leading;
    return name ? { name: name.value, type: '', span: { start: name.start, end: name.end } } : undefined;
  });
}
