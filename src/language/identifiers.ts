import { SQL_KEYWORDS } from './keywords';
import { isName, isSymbol, tokenize, type Span, type Token } from './lexer';

/** Quotes a name only where it needs it, as `quote_ident` does. */
export function quoteIdentifier(name: string): string {
  return /^[a-z_][a-z\d_]*$/.test(name) && !SQL_KEYWORDS.has(name) ? name : `"${name.replaceAll('"', '""')}"`;
}

/** Means the same whatever `standard_conforming_strings` is, as `quote_literal` does. */
export function quoteLiteral(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  return text.includes('\\') ? `E${quoted.replaceAll('\\', '\\\\')}` : quoted;
}

/** The folded parts of `NEW."Odd Name".x` or `$1`. Undefined for any other expression. */
export function parseNamePath(text: string): string[] | undefined {
  const tokens = tokenize(text);
  const isPath =
    tokens.length % 2 === 1 &&
    tokens.every((token, index) => (index % 2 === 1 ? isSymbol(token, '.') : isPart(token, index === 0)));
  return isPath ? tokens.filter((_, index) => index % 2 === 0).map((token) => token.value) : undefined;
}

/** What to evaluate on hover: the name at a 0-based column, with the qualifiers before it. */
export function namePathAt(lineText: string, column: number): Span | undefined {
  // A routine's body is itself a string, and a lone quote may as well close a string as open one. So only strings that
  // are whole on this line, and not under the pointer, count as strings.
  const quoting = /"[^"]*"|'[^']*'|'|(?<![\w$])\$(?:[A-Za-z_]\w*)?\$/g;
  const code = lineText.replace(quoting, (found, start: number) => {
    if (found.startsWith('"')) return found;
    const isPointedInto = found.startsWith("'") && start < column && column < start + found.length;
    return isPointedInto ? found.replaceAll("'", ' ') : ' '.repeat(found.length);
  });
  const tokens = tokenize(code);
  let index = tokens.findLastIndex((token) => token.start <= column && column <= token.end && isPart(token, true));
  const last = tokens[index];
  if (!last) return undefined;
  while (isSymbol(tokens[index - 1], '.') && isPart(tokens[index - 2], true)) index -= 2;
  return { start: (tokens[index] ?? last).start, end: last.end };
}

function isPart(token: Token | undefined, first: boolean): boolean {
  if (first && token?.kind === 'parameter') return true;
  return isName(token) && !token.unterminated && token.value !== '';
}
