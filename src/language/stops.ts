import type { Span } from './lexer';
import { Lines } from './lines';
import { parseBody } from './parser';
import { allStatements, type Statement } from './syntax';

/** A statement at which a debugger can stop. The span leaves out a label, and any statements inside it. */
export interface StopPoint extends Span {
  /** As PostgreSQL counts it in the body. */
  line: number;
  statement: Statement;
}

/** In order. The server drops `NULL;` when it compiles, and a block does nothing of its own. */
export function stopPoints(body: string): StopPoint[] {
  const lines = Lines.ofBody(body);
  return allStatements(parseBody(body, { halfTyped: false }).block)
    .filter(({ kind }) => kind !== 'block' && kind !== 'null')
    .map((statement) => {
      const { start, end } = ownSpan(statement);
      return { start, end, line: lines.lineAt(start), statement };
    });
}

function ownSpan(statement: Statement): Span {
  if ('keyword' in statement) return statement.keyword;
  return 'branches' in statement ? { start: statement.start, end: statement.start + statement.kind.length } : statement;
}
