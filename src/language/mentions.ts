/** Where a body names the variables that are alive at a stop. */
import { isName, isSymbol, isWord, nesting, type Span, type Token } from './lexer';
import { firstStatementFrom, parsedOnce, scopesAt, type Binding, type Scope } from './scopes';
import { childrenOf, type Block, type Reference } from './syntax';

export interface Mentions {
  /** In order. A name that the body does not declare is among them, since it may be a parameter, NEW or FOUND. */
  references: Reference[];
  /** The names that the body's own declarations take over at the stop. */
  declared: Set<string>;
}

/**
 * The names that mean at a stop what they mean where they are written, from `from` through the stopped statement.
 * `line` is the span of the line stopped on.
 */
export function mentionsUpTo(body: string, line: Span, from = 0): Mentions {
  const { root, tokens } = parsedOnce(body);
  const stopped = firstStatementFrom(root, line.start, line.end);
  const alive = scopesAt(root, stopped?.start ?? line.start);
  const end = Math.max(line.end, stopped ? (childrenOf(stopped)[0]?.start ?? stopped.end) : 0);
  const references = namePaths(tokens, { start: from, end }).filter((reference) => isAlive(root, reference, alive));
  return { references, declared: new Set(alive.flatMap(({ bindings }) => bindings.map(({ name }) => name.value))) };
}

function isAlive(root: Block, { start, path: [first = '', second] }: Reference, alive: Scope[]): boolean {
  const atStop = meaning(alive, first);
  if (atStop?.name.start === start) return true;
  const scopes = scopesAt(root, start);
  const owner = scopes.at(-1)?.owner;
  const declares = owner && ('targets' in owner ? ownTargets(owner) : owner.kind === 'block' ? owner.declarations : []);
  if (declares?.some((declaration) => declaration.start === start)) return false;
  const here = meaning(scopes, first);
  if (here) return here.name.start === atStop?.name.start;
  const labelled = second === undefined ? undefined : scopes.findLast(({ label }) => label === first);
  return labelled ? alive.some((scope) => scope.owner === labelled.owner) : !atStop;
}

/** Other loops assign to variables that were declared before them. */
function ownTargets(loop: { kind: string; targets: Reference[] }): Reference[] {
  return loop.kind === 'forRange' || loop.kind === 'forCursor' ? loop.targets : [];
}

function meaning(scopes: Scope[], name: string): Binding | undefined {
  return scopes.flatMap(({ bindings }) => bindings).findLast((binding) => binding.name.value === name);
}

/** The dotted names in a span that stand where a variable can. */
export function namePaths(tokens: Token[], { start, end }: Span): Reference[] {
  const references: Reference[] = [];
  for (let index = 0, token; (token = tokens[index]) && token.start < end; index++) {
    if (!isName(token) && token.kind !== 'parameter') continue;
    const first = index;
    const reference = { start: token.start, end: token.end, path: [token.value] };
    for (let field; isSymbol(tokens[index + 1], '.') && isName((field = tokens[index + 2])); index += 2) {
      reference.path.push(field.value);
      reference.end = field.end;
    }
    if (startsColumnList(tokens, first, index)) {
      while (tokens[index] && !isSymbol(tokens[index], ')', ';')) index++;
    } else if (token.start >= start && canBeVariable(tokens, first, index)) references.push(reference);
  }
  return references;
}

/** As in `INSERT INTO t (a, b)`, `ON CONFLICT (a)` and `SET (a, b) =`, but not `INSERT INTO t (SELECT ...)`. */
function startsColumnList(tokens: Token[], first: number, last: number): boolean {
  if (!isSymbol(tokens[last + 1], '(') || isWord(tokens[last + 2], 'select', 'with', 'values')) return false;
  return isWord(tokens[first - 1], 'into') || isWord(tokens[first], 'conflict', 'set', 'insert');
}

/** Rules out functions, types, labels, tables, aliases, argument names and the columns that SET assigns. */
function canBeVariable(tokens: Token[], first: number, last: number): boolean {
  const [beforeLast, before, after] = [tokens[first - 2], tokens[first - 1], tokens[last + 1]];
  if (isSymbol(after, '(', '=>') || isSymbol(before, '.', '::')) return false;
  if (isSymbol(before, '<<') && isSymbol(after, '>>')) return false;
  if (isSymbol(after, '%') && isWord(tokens[last + 2], 'type', 'rowtype')) return false;
  if (isSymbol(after, ':=') && isSymbol(before, '(', ',')) return false;
  if (isWord(before, 'as', 'join', 'update', 'table', 'set')) return false;
  if (isWord(before, 'into')) return !isWord(beforeLast, 'insert', 'merge');
  if (isWord(before, 'from'))
    return isWord(beforeLast, 'distinct') || !isWord(clauseOf(tokens, first - 1), 'select', 'perform', 'delete', 'set');
  return !(isSymbol(after, '=') && isSymbol(before, ',') && isWord(clauseOf(tokens, first), 'set'));
}

const CLAUSES = ['select', 'perform', 'delete', 'set', 'where', 'returning'];

/** The keyword of the SQL clause that a token lies directly in. */
function clauseOf(tokens: Token[], index: number): Token | undefined {
  for (let depth = 0, token; (token = tokens[--index]) && !isSymbol(token, ';');) {
    depth += nesting(token);
    if (depth > 0) break;
    if (depth === 0 && isWord(token, ...CLAUSES)) return token;
  }
  return undefined;
}
