/** How the end of a RETURN is marked. Its expression is the only text of the user's that counting changes. */
import { SQL_KEYWORDS } from '../../../language/keywords';
import { isName, isSymbol, isWord, type Token } from '../../../language/lexer';
import type { RewriteOptions } from '../rewritten';

type Wrapping = readonly [before: string, after: string];

const AROUND_EXPRESSION: Wrapping = ['pg_temp.pgstep_return(pgstep_d,', '/*pgstep*/)'];
const AROUND_QUERY: Wrapping = ['pg_temp.pgstep_return(pgstep_d,(/*pgstep*/SELECT ', '/*pgstep*/ ))'];
const CLAUSES = 'as from where group having window order limit offset fetch union intersect except'.split(' ');

/** Undefined if the value takes no time to speak of. That covers bare literals, whose type a function would settle. */
export function wrappingOf(value: Token[], options: Pick<RewriteOptions, 'isInert'>): Wrapping | undefined {
  const called = value.filter((token, index) => isName(token) && isSymbol(value[index + 1], '('));
  // A type's output function gives a cstring, which no PL/pgSQL function can take.
  if (called[0]?.value.endsWith('out') && options.isInert(called[0].value)) return undefined;
  if (isQuery(value)) return AROUND_QUERY;
  return called.length > 0 || value.some((token) => isWord(token, 'select', 'table')) ? AROUND_EXPRESSION : undefined;
}

/** For a message that quotes the expression. */
export function unwrapped(text: string): string {
  return [...AROUND_QUERY, ...AROUND_EXPRESSION].reduce((rest, part) => rest.replaceAll(part, ''), text);
}

/** An expression is anything that may follow SELECT, as in `RETURN count(*) FROM t`. */
function isQuery(value: Token[]): boolean {
  if (endsInAlias(value) || isSymbol(value.at(-1), '*') || isWord(value[0], 'distinct', 'all')) return true;
  let depth = 0;
  return value.some((token, index) => {
    depth += Number(isSymbol(token, '(')) - Number(isSymbol(token, ')'));
    const previous = value[index - 1];
    const isClause = isWord(token, ...CLAUSES) && !isWord(previous, 'distinct', 'within') && !isSymbol(previous, '.');
    return depth === 0 && isClause;
  });
}

/** In doubt it does, since any expression may be run as a query. */
function endsInAlias(value: Token[]): boolean {
  const [before, last] = [value.at(-2), value.at(-1)];
  if (!before || !isName(last) || isKeyword(last)) return false;
  if (isSymbol(before, ')') || isSymbol(before, ']') || isWord(before, 'end', 'null', 'true', 'false')) return true;
  return isName(before) ? !isKeyword(before) : before.kind === 'number' || before.kind === 'string';
}

function isKeyword({ kind, value }: Token): boolean {
  return kind === 'word' && SQL_KEYWORDS.has(value);
}
