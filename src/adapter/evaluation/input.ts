import { isName, isSymbol, isWord, nesting, tokenize, type Token } from '../../language/lexer';

/** What a user typed, without the comments and semicolons around it. */
export type Input =
  | { kind: 'expression' | 'query' | 'statement'; text: string }
  | { kind: 'assignment'; target: string; text: string }
  | { kind: 'empty' };

const QUERY_WORDS = ['select', 'with', 'values', 'table'];
const STATEMENT_WORDS = `
  abort alter analyse analyze begin call checkpoint close cluster comment commit copy create deallocate declare delete
  discard do drop end execute explain fetch grant import insert listen load lock merge move notify perform prepare
  reassign refresh reindex release reset revoke rollback savepoint security set show start truncate unlisten update
  vacuum`
  .trim()
  .split(/\s+/);
const INFIX_WORDS = 'and at between collate ilike in is isnull like not notnull or similar'.split(' ');

/** Most words that begin a statement can also name a variable, as `start` and `comment` often do. */
export function readInput(typed: string, isVariable: (name: string) => boolean): Input {
  const tokens = tokenize(typed);
  while (isSymbol(tokens.at(-1), ';')) tokens.pop();
  const [first, second] = tokens;
  if (!first) return { kind: 'empty' };
  const textOf = (part: Token[]) => typed.slice(part[0]?.start ?? 0, part.at(-1)?.end ?? 0);

  const operator = assignmentOperator(tokens);
  if (operator > 0) {
    return { kind: 'assignment', target: textOf(tokens.slice(0, operator)), text: textOf(tokens.slice(operator + 1)) };
  }
  const text = textOf(tokens);
  const isOperand = !second || (second.kind === 'symbol' && second.value !== '(') || isWord(second, ...INFIX_WORDS);
  if (isOperand && isVariable(first.value)) return { kind: 'expression', text };
  if (isWord(first, 'perform')) return { kind: 'query', text: `SELECT ${textOf(tokens.slice(1))}` };
  if (isWord(first, ...QUERY_WORDS) && !tokens.some((token) => isSymbol(token, ';'))) return { kind: 'query', text };
  return { kind: isWord(first, ...QUERY_WORDS, ...STATEMENT_WORDS) ? 'statement' : 'expression', text };
}

/** The index of a `:=` that follows a name and its fields and subscripts, or -1. */
function assignmentOperator(tokens: Token[]): number {
  let depth = 0;
  for (const [index, token] of tokens.entries()) {
    if (depth === 0) {
      if (isSymbol(token, ':=')) return index;
      const isPart = (isName(token) || token.kind === 'parameter') && (index === 0 || isSymbol(tokens[index - 1], '.'));
      if (!isPart && !isSymbol(token, '.', '[', '(')) return -1;
    }
    depth += nesting(token);
  }
  return -1;
}
