/** The places in a text where a routine is certainly called, and where another routine could be called instead. */
import { SQL_KEYWORDS } from '../../../language/keywords';
import { isName, isSymbol, isWord, nesting, tokenize, type Span, type Token } from '../../../language/lexer';
import { parseBody } from '../../../language/parser';
import { allStatements } from '../../../language/syntax';

/** The span is that of the name with its schema. */
export interface CallSite extends Span {
  schema?: string;
  name: string;
  nameStart: number;
}

/** Statements that store no reference to what they call. */
const QUERY_VERBS = 'select with values table insert update delete merge call explain copy'.split(' ');

/** After any other word, a name and a parenthesis are a table, an alias, a type or a cursor. */
const BEFORE_EXPRESSION = (
  'all and array assert between both by call case default distinct else elseif elsif escape execute for from having ' +
  'if ilike in join lateral leading like limit next not offset on or perform placing return returning reverse select ' +
  'symmetric then to trailing using variadic when where while zone'
).split(' ');

export function isQuery(tokens: Token[], start = 0): boolean {
  if (isWord(tokens[start], 'explain')) {
    const end = tokens.findIndex((token, index) => index > start && isSymbol(token, ';'));
    return !tokens.slice(start, end < 0 ? undefined : end).some((token) => isWord(token, 'create'));
  }
  return isSymbol(tokens[start], '(') || isWord(tokens[start], ...QUERY_VERBS);
}

export function callSitesInSql(text: string): CallSite[] {
  const tokens = tokenize(text);
  const starts = tokens.flatMap((_, index) => (index === 0 || isSymbol(tokens[index - 1], ';') ? index : []));
  return starts.every((start) => isQuery(tokens, start)) ? callSites(text, tokens) : [];
}

export function callSitesInBody(body: string): CallSite[] {
  const { tokens, block } = parseBody(body, { halfTyped: false });
  const statements = allStatements(block);
  const ddl = statements.filter((each) => each.kind === 'sql' && !isQuery(tokens, each.sql.firstToken));
  const cursors = statements
    .flatMap((statement) => (statement.kind === 'block' ? statement.declarations : []))
    .flatMap(({ kind, name }) => (kind === 'cursor' ? name.value : []));
  return callSites(body, tokens).filter(
    (site) => !cursors.includes(site.name) && !ddl.some(({ start, end }) => start <= site.start && site.start < end),
  );
}

function callSites(text: string, tokens: Token[]): CallSite[] {
  const sites: CallSite[] = [];
  for (let index = 0; index < tokens.length; index++) {
    const token = tokens[index];
    if (!isName(token) || !isSymbol(tokens[index + 1], '(')) continue;
    // An expression here must be that of an index.
    if (isWord(token, 'conflict') && isWord(tokens[index - 1], 'on')) {
      index = closing(tokens, index + 1);
      continue;
    }
    const qualifier = isSymbol(tokens[index - 1], '.') ? tokens[index - 2] : undefined;
    // pgTAP has a function `is`, and the keyword never comes before a parenthesis.
    const isSyntax = !qualifier && token.kind === 'word' && SQL_KEYWORDS.has(token.value) && token.value !== 'is';
    const previous = tokens[index - (qualifier ? 3 : 1)];
    if (isSyntax || (qualifier && !isName(qualifier)) || !startsExpression(previous)) continue;
    if (isSymbol(previous, ',') && namesCommonTable(tokens, index + 1)) continue;
    const site = { start: (qualifier ?? token).start, end: token.end, nameStart: token.start };
    if (!/[\r\n]/.test(text.slice(site.start, site.end)))
      sites.push({ ...site, schema: qualifier?.value, name: token.value });
  }
  return sites;
}

function startsExpression(previous: Token | undefined): boolean {
  if (previous?.kind === 'symbol') return !isSymbol(previous, ')', ']', '::', '.', ';');
  return isWord(previous, ...BEFORE_EXPRESSION);
}

function namesCommonTable(tokens: Token[], open: number): boolean {
  const close = closing(tokens, open);
  const next = tokens[close + 2];
  return isWord(tokens[close + 1], 'as') && (isSymbol(next, '(') || isWord(next, 'materialized', 'not'));
}

function closing(tokens: Token[], open: number): number {
  let index = open;
  for (let depth = 0, token; (token = tokens[index]) && (depth += nesting(token)) > 0;) index++;
  return index;
}
