/** What may stand at a position, judged by the code around it. */
import { CONDITIONS } from '../../conditions';
import type { Span, Token } from '../../lexer';
import { DIAGNOSTICS_ITEMS, RAISE_LEVELS, RAISE_OPTIONS } from '../../parser/commands';
import { near, outwards, type Place } from '../../sql/place';
import type { FromItem } from '../../sql/query';
import { isOperand } from '../../sql/query-names';
import { is } from '../../sql/tree';
import type { Statement } from '../../syntax';
import * as KEYWORDS from './keywords';

export type Group =
  | 'argumentNames'
  | 'variables'
  | 'cursors'
  | 'labels'
  | 'targetColumns'
  | 'outputColumns'
  | 'columns'
  | 'sources'
  | 'ctes'
  | 'relations'
  | 'types'
  | 'functions'
  | 'procedures'
  | 'schemas';

/** Groups of names and lists of keywords, likeliest first. */
export type Expected = (Group | readonly string[])[];

const upper = (words: string[]): string[] => words.map((word) => word.toUpperCase());
const CONDITION_NAMES = [...CONDITIONS.keys()];
const TYPE: Expected = [KEYWORDS.TYPES, 'types', 'relations', 'schemas'];
const VALUE: Expected = ['variables', 'sources', KEYWORDS.VALUES, 'functions', 'labels', 'schemas'];

/** For a token of PL/pgSQL itself, or of a declared type. Undefined within SQL. */
export function expectedInBody(statement: Statement, place: Place, isInSql: boolean): Expected | undefined {
  const [previous, token] = [near(place, -1), near(place, 0)];
  const isIn = (span: Span | undefined): boolean => !!span && span.start <= place.offset && place.offset < span.end;
  if (!isInSql && is(previous, 'end')) return [['IF', 'LOOP', 'CASE'], 'labels'];
  if (!isInSql && is(previous, '<<')) return [];
  if ('keyword' in statement && isIn(statement.endLabel)) return ['labels'];

  if (statement.kind === 'block') {
    const declaration = statement.declarations.find(isIn);
    if (declaration?.kind === 'variable' && isIn(declaration.type)) return declaredType(place);
    if (declaration?.kind === 'cursor' && declaration.parameters.some(({ type }) => isIn(type))) return TYPE;
    if (isInSql) return undefined;
    if (declaration?.kind === 'alias') return ['variables'];
    if (statement.handlers.some(({ conditions }) => conditions.some(isIn))) {
      return [['OTHERS'], CONDITION_NAMES, ['SQLSTATE']];
    }
    if (declaration) return [isIn(declaration.name) ? ['BEGIN'] : ['NULL', 'FOR']];
    return [is(previous, ';') ? ['WHEN'] : previous ? ['THEN', 'OR'] : ['DECLARE', 'BEGIN']];
  }
  if (statement.start === token?.start) {
    return [KEYWORDS.PLPGSQL_STATEMENTS, 'variables', KEYWORDS.SQL_STATEMENTS, 'labels'];
  }
  if ('cursor' in statement && isIn(statement.cursor)) {
    return ['cursors', is(previous, 'fetch', 'move') ? KEYWORDS.DIRECTIONS : [], 'labels'];
  }
  if ('into' in statement && isIn(statement.into))
    return ['variables', is(previous, 'into') ? ['STRICT'] : [], 'labels'];
  if (isInSql) return undefined;

  switch (statement.kind) {
    case 'raise':
      if (statement.options.some(({ name }) => isIn(name))) return [upper(RAISE_OPTIONS)];
      if (!isIn(statement.condition)) return [['USING']];
      return [statement.level ? [] : upper(RAISE_LEVELS), ['USING', 'SQLSTATE'], CONDITION_NAMES];
    case 'getDiagnostics':
      if (is(previous, '=', ':=')) return [upper(DIAGNOSTICS_ITEMS[statement.stacked ? 'stacked' : 'current'])];
      if (is(previous, 'get')) return [['DIAGNOSTICS', 'STACKED DIAGNOSTICS']];
      return is(previous, 'stacked', 'current') ? [['DIAGNOSTICS']] : ['variables'];
    case 'exit':
    case 'continue':
      return [['WHEN'], isIn(statement.label) ? 'labels' : []];
    default:
      return isOperand(previous) && !is(previous, 'foreach') ? [KEYWORDS.AFTER_VARIABLE] : ['variables', 'labels'];
  }
}

function declaredType(place: Place): Expected {
  const previous = near(place, -1);
  if (is(previous, '%')) return [['TYPE', 'ROWTYPE']];
  if (previous && !is(previous, '.')) return [['NOT NULL', 'DEFAULT', 'COLLATE', 'FOR']];
  return [...TYPE, ['CONSTANT', 'CURSOR FOR', 'ALIAS FOR'], 'variables'];
}

/** `statement` is the PL/pgSQL statement that holds this SQL, if one does. */
export function expectedInSql(place: Place, statement?: Statement): Expected {
  let first = place.index;
  while (is(place.nodes[first - 1], '.') && first >= 2) first -= 2;
  const previous = place.nodes[first - 1];
  const { outer, clause } = place;
  const root = outwards(place).at(-1)?.nodes ?? [];

  if (!previous && !outer && !statement) return [KEYWORDS.SQL_STATEMENTS, KEYWORDS.TRANSACTIONS];
  if (isType(place, previous, first)) return TYPE;
  if (is(previous, 'call')) return ['procedures', 'schemas'];
  if (is(previous, 'function', 'procedure', 'routine') && is(root[0], 'create', 'alter', 'drop', 'comment', 'grant')) {
    return ['functions', 'procedures', 'schemas'];
  }
  if (is(previous, 'create', 'alter', 'drop') && first === 1) return [KEYWORDS.OBJECTS];
  if (is(previous, 'language') && is(root[0], 'create', 'do')) return [['plpgsql', 'sql']];

  const level = outwards(place).find((each) => each.clause)?.clause;
  const isHere = (item?: FromItem): boolean => !!item && item.start <= place.offset && place.offset < item.end;
  if (isHere(level?.arm.target)) return ['relations', 'schemas', is(previous, 'insert', 'merge') ? ['INTO'] : []];
  if (level?.arm.from.some((item) => item.path.length > 0 && isHere(item))) {
    return ['ctes', 'relations', 'schemas', 'functions', outer && !previous ? ['SELECT'] : ['LATERAL']];
  }
  const isAfterOn =
    is(previous, 'on') && clause?.keyword !== 'from' && is(root[0], 'create', 'drop', 'grant', 'revoke');
  const isAfterCommand = previous === root[0] && is(previous, 'truncate', 'copy', 'lock', 'analyze', 'vacuum');
  if (
    isAfterOn ||
    isAfterCommand ||
    is(previous, 'references') ||
    (is(previous, 'view') && is(root[0], 'alter', 'drop', 'refresh'))
  ) {
    return ['relations', 'schemas'];
  }
  if (isTargetColumn(place, previous)) return ['targetColumns', previous ? [] : ['SELECT']];

  const names: Expected = ['columns', ...VALUE];
  if (is(previous, 'by') && (clause?.keyword === 'order' || clause?.keyword === 'group'))
    return ['outputColumns', ...names];
  const isAfterDistinctOn = is(place.nodes[first - 3], 'distinct') && is(place.nodes[first - 2], 'on');
  if (isOperand(previous) && !isAfterDistinctOn && !is(previous, 'perform', 'by', 'set', 'zone', 'escape')) {
    // Variables come last, for the next statement after a forgotten semicolon.
    const own = outer ? [] : (KEYWORDS.AFTER_EXPRESSION[statement?.kind ?? ''] ?? []);
    return [own, KEYWORDS.AFTER_CLAUSE[clause?.keyword ?? ''] ?? [], KEYWORDS.OPERATORS, statement ? 'variables' : []];
  }
  const after = previous?.kind === 'word' ? KEYWORDS.AFTER_WORD.get(previous.value) : undefined;
  if (after) return [after];
  if (is(previous, '*') && is(place.nodes[first - 2], 'select', '.', ',')) return [KEYWORDS.AFTER_CLAUSE.select ?? []];
  if (!previous && !outer)
    return [...names.slice(0, 2), KEYWORDS.BEFORE_EXPRESSION[statement?.kind ?? ''] ?? [], ...names.slice(2)];
  const startsArgument = outer && (!previous || is(previous, ','));
  return [startsArgument ? 'argumentNames' : [], ...names, clause?.keyword === 'order' ? 'outputColumns' : []];
}

function isType(place: Place, previous: Token | undefined, first: number): boolean {
  const { outer } = place;
  if (is(previous, '::') || (is(previous, 'as') && outer && is(near(outer, -1), 'cast'))) return true;
  if (!is((outer ?? place).nodes[0], 'create') || outer?.outer) return false;
  if (!outer) return is(previous, 'returns', 'setof');
  // A list of parameters or columns, in which a name comes before each type.
  const isDefinition = outer.nodes.slice(1, 4).some((node) => is(node, 'function', 'procedure', 'table', 'type'));
  const isFirstList = !outer.nodes.slice(0, outer.index).some((node) => is(node, 'select', 'begin', 'return'));
  const before = place.nodes[first - 2];
  return (
    isDefinition &&
    isFirstList &&
    !!previous &&
    !is(previous, ',') &&
    (!before || is(before, ',', 'in', 'out', 'inout', 'variadic'))
  );
}

function isTargetColumn({ clause, outer, query }: Place, previous: Token | undefined): boolean {
  if (query) return clause?.keyword === 'set' && !!clause.arm.target && is(previous, 'set', ',');
  if (!outer?.clause?.arm.target || (previous && !is(previous, ','))) return false;
  const { keyword } = outer.clause;
  return keyword === 'insert' || keyword === 'conflict' || (keyword === 'set' && is(near(outer, -1), 'set', ','));
}
