import type { SqlDocument, StatementAnalysis } from '../document';
import { nesting, tokenFrom, type Span, type Token } from '../lexer';
import { countUpTo } from '../lines';
import { allStatements, type Statement } from '../syntax';
import { isBulkData, outOf } from '../uses';

/** Lines count from 1. The first stays visible. */
export interface Fold {
  first: number;
  last: number;
  kind?: 'comment' | 'region';
}

/** `keepsLastLine` is for what ends in END or a bracket, which reads better left in view. */
type Stretch = Span & { keepsLastLine?: boolean; kind?: Fold['kind'] };

/** In order, and at most one for each first line: the longest. */
export function foldsOf(document: SqlDocument): Fold[] {
  const { lines, text, statements } = document;
  const folds = new Map<number, Fold>();
  const add = ({ start, end, keepsLastLine, kind }: Stretch, base = 0): void => {
    const first = lines.lineAt(base + start);
    const last = lines.lineAt(base + end - 1) - (keepsLastLine ? 1 : 0);
    if (last > (folds.get(first)?.last ?? first)) folds.set(first, { first, last, kind });
  };
  const comments: Token[] = [];
  let offset = 0;
  for (const { start, end, analysis, copyData } of statements) {
    if (start > offset) collectComments(text, { start: offset, end: start }, comments);
    offset = Math.max(offset, copyData?.end ?? end);
    add({ start, end: copyData?.end ?? end });
    if (lines.lineAt(start) < lines.lineAt(end)) for (const stretch of stretchesIn(analysis)) add(stretch, start);
  }
  collectComments(text, { start: offset, end: text.length }, comments);
  for (const stretch of commentStretches(text, comments)) add(stretch);
  return [...folds.values()].sort((a, b) => a.first - b.first);
}

const known = new WeakMap<StatementAnalysis, Stretch[]>();

function stretchesIn(statement: StatementAnalysis): Stretch[] {
  if (isBulkData(statement)) return [];
  let stretches = known.get(statement);
  if (stretches) return stretches;
  const { body, definition, tokens } = statement;
  const literal = definition?.body;
  stretches = brackets(tokens);
  if (body && literal) {
    const comments = collectComments(literal.text, { start: 0, end: literal.text.length }, []);
    const starts = body.tokens.map((token) => token.start);
    const inner = [
      ...allStatements(body.block).flatMap((each) => foldableParts(each, body.tokens, starts)),
      ...brackets(body.tokens),
      ...commentStretches(literal.text, comments),
    ];
    stretches = stretches.concat(inner.map((stretch) => outOf(literal, stretch)));
  }
  known.set(statement, stretches);
  return stretches;
}

function foldableParts(statement: Statement, tokens: Token[], starts: number[]): Stretch[] {
  const { start, end } = statement;
  if ('branches' in statement) {
    const arms: Stretch[] = statement.branches.map((arm) => ({ start: arm.start, end: arm.end }));
    const elseKeyword = tokens[countUpTo(starts, (arms.at(-1)?.end ?? start) - 1)];
    if (statement.otherwise && elseKeyword) arms.push({ start: elseKeyword.start, end, keepsLastLine: true });
    return statement.kind === 'case' ? [{ start, end, keepsLastLine: true }, ...arms] : arms;
  }
  if (!('keyword' in statement)) return [{ start, end }];
  const parts: Stretch[] = [{ start: statement.keyword.start, end, keepsLastLine: true }];
  if (statement.kind !== 'block') return parts;
  const declared = statement.declarations.at(-1);
  if (declared) parts.push({ start, end: declared.end });
  return parts.concat(statement.handlers.map((handler) => ({ start: handler.start, end: handler.end })));
}

function brackets(tokens: Token[]): Stretch[] {
  const open: number[] = [];
  return tokens.flatMap((token) => {
    if (nesting(token) > 0) open.push(token.start);
    const start = nesting(token) < 0 ? open.pop() : undefined;
    return start === undefined ? [] : { start, end: token.end, keepsLastLine: true };
  });
}

function collectComments(text: string, { start, end }: Span, comments: Token[]): Token[] {
  const gap = text.slice(start, end);
  for (let token = tokenFrom(gap, 0); token; token = tokenFrom(gap, token.end)) {
    if (token.kind === 'comment') comments.push({ ...token, start: start + token.start, end: start + token.end });
  }
  return comments;
}

/** Comments on neighbouring lines fold as one. `-- #region` folds to its `-- #endregion`. */
function commentStretches(text: string, comments: Token[]): Stretch[] {
  const stretches: Stretch[] = [];
  const regions: number[] = [];
  let run: Stretch | undefined;
  for (const { start, end, value } of comments) {
    const marker = /^--\s*#?(end)?region\b/i.exec(value);
    if (marker) {
      const opened = marker[1] ? regions.pop() : undefined;
      if (opened !== undefined) stretches.push({ start: opened, end, kind: 'region' });
      if (!marker[1]) regions.push(start);
      run = undefined;
    } else if (run && /^[ \t]*\r?\n?[ \t]*$/.test(text.slice(run.end, start))) run.end = end;
    else stretches.push((run = { start, end, kind: 'comment' }));
  }
  return stretches;
}
