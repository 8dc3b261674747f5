/** The names in a piece of SQL: from its parse tree, or from the tokens around them where it has none. */
import { SQL_KEYWORDS } from '../keywords';
import { isName, isSymbol, isWord, type Span, type Token } from '../lexer';
import { namePaths } from '../mentions';
import type { Problem } from '../syntax';
import { parseSql, type SqlFragment } from './parse-sql';

/** The parts of a dotted name. */
export type Path = [Token, ...Token[]];

export interface ObjectMention extends Span {
  kind: 'table' | 'routine';
  schema?: string;
  name: string;
}

export interface SqlNames {
  error?: Problem;
  /** Whether the names come from a parse tree, and so are certain. */
  parsed: boolean;
  values: { path: Path; mayBeColumn: boolean }[];
  objects: ObjectMention[];
  qualifiers: string[];
}

export function sqlNames(text: string, fragment: SqlFragment): SqlNames {
  const { tokens } = fragment;
  const { error, names } = parseSql(text, fragment);
  const objects = new Map<number, ObjectMention>();
  const add = (kind: ObjectMention['kind'] | undefined, at: number): void => {
    const path = kind && pathAt(tokens, at);
    if (path) objects.set(path[0].start, mentionOf(kind, path));
  };
  tokens.forEach((_, at) => {
    add(announcedKind(tokens, at) ?? (names ? undefined : guessedKind(tokens, at)), at);
  });
  for (const at of names?.tables ?? []) add('table', at);
  for (const at of names?.routines ?? []) add('routine', at);

  const values = (names?.values ?? guessedValues(tokens)).flatMap(({ at, mayBeColumn }) => {
    const path = pathAt(tokens, at);
    return path ? { path, mayBeColumn } : [];
  });
  // The tree has no position for the cursor of WHERE CURRENT OF.
  tokens.forEach((token, at) => {
    const isCursor = isWord(tokens[at - 1], 'of') && isWord(tokens[at - 2], 'current');
    if (names && isCursor && isName(token)) values.push({ path: [token], mayBeColumn: true });
  });
  return { error, parsed: !!names, values, objects: [...objects.values()], qualifiers: names?.qualifiers ?? [] };
}

/** The dotted name that starts at a token. Its first part may be a placeholder such as `@extschema@`, and is left out. */
export function pathAt(tokens: Token[], at: number): Path | undefined {
  const first = tokens[at];
  if (isSymbol(first, '@')) return isSymbol(tokens[at + 3], '.') ? pathAt(tokens, at + 4) : undefined;
  if (!first || (!isName(first) && first.kind !== 'parameter')) return undefined;
  const path: Path = [first];
  for (let part; isSymbol(tokens[at + 1], '.') && isName((part = tokens[at + 2])); at += 2) path.push(part);
  return path;
}

export function mentionOf(kind: ObjectMention['kind'], path: Path): ObjectMention {
  const { start, end, value } = path.at(-1) ?? path[0];
  return { kind, start, end, name: value, schema: path.at(-2)?.value };
}

const ANNOUNCERS = ['drop', 'alter', 'on', 'execute', 'create', 'replace', 'materialized', 'foreign', 'add'];

/** As in `DROP TABLE t` and `EXECUTE FUNCTION f()`, where the tree has no positions either. */
function announcedKind(tokens: Token[], at: number): ObjectMention['kind'] | undefined {
  const keyword = isWord(tokens[at - 1], 'exists') && isWord(tokens[at - 2], 'if') ? at - 3 : at - 1;
  if (!isWord(tokens[keyword - 1], ...ANNOUNCERS) || isWord(tokens[at], 'if', 'only')) return undefined;
  if (isWord(tokens[keyword], 'function', 'procedure', 'routine')) return 'routine';
  return isWord(tokens[keyword], 'table', 'view') ? 'table' : undefined;
}

function guessedKind(tokens: Token[], at: number): ObjectMention['kind'] | undefined {
  const [beforeLast, before, path] = [
    tokens[at - 2],
    tokens[at - 1],
    isSymbol(tokens[at - 1], '.') ? undefined : pathAt(tokens, at),
  ];
  if (!path || (path[0].kind === 'word' && SQL_KEYWORDS.has(path[0].value)) || isWord(path[0], 'set', 'if'))
    return undefined;
  if (isWord(before, 'references') || (isWord(before, 'into') && isWord(beforeLast, 'insert', 'merge'))) return 'table';
  if (isSymbol(tokens[at + path.length * 2 - 1], '(')) return 'routine';
  return isWord(before, 'from', 'join', 'update') && !isWord(beforeLast, 'distinct') ? 'table' : undefined;
}

/** Guessing looks back from each name to its clause, in time that grows with the square of the length. */
const MAX_GUESSED_TOKENS = 1000;

function guessedValues(tokens: Token[]): { at: number; mayBeColumn: boolean }[] {
  if (tokens.length > MAX_GUESSED_TOKENS) return [];
  const starts = new Set(namePaths(tokens, { start: 0, end: Infinity }).map(({ start }) => start));
  return tokens.flatMap(({ start }, at) => (starts.has(start) ? { at, mayBeColumn: true } : []));
}
