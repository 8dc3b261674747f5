import type { Span } from './lexer';
import { Lines } from './lines';
import { parseBody } from './parser';
import { childrenOf, type Statement } from './syntax';

/** A statement that a profile counts. */
export interface CountedStatement {
  /** As PostgreSQL counts it in the body. */
  line: number;
  statement: Statement;
  /** The index of the one that it is directly inside. */
  parent?: number;
}

/** One of the ways on from a statement. */
export interface Arm {
  kind: 'if' | 'elsif' | 'when' | 'else' | 'loop' | 'handler';
  /** Where it starts in the body. An ELSE has the place of its first statement, or else of its IF or CASE. */
  offset: number;
  body: Statement[];
}

/** In the order written, blocks included. The server drops `NULL;` when it compiles. */
export function countedStatements(body: string): CountedStatement[] {
  const lines = Lines.ofBody(body);
  const counted: CountedStatement[] = [];
  const visit = (statement: Statement, parent?: number): void => {
    if (statement.kind === 'null') return;
    const index = counted.push({ line: lines.lineAt(headOf(statement).start), statement, parent }) - 1;
    for (const child of childrenOf(statement)) visit(child, index);
  };
  visit(parseBody(body, { halfTyped: false }).block);
  return counted;
}

/** An IF has an ELSE whether or not it is written, but a CASE without one fails. A loop's one arm counts its rounds. */
export function armsOf(statement: Statement): Arm[] {
  if (statement.kind === 'block') {
    return statement.handlers.map(({ start, body }) => ({ kind: 'handler', offset: start, body }));
  }
  if ('keyword' in statement) return [{ kind: 'loop', offset: statement.keyword.start, body: statement.body }];
  if (!('branches' in statement)) return [];

  const { kind, branches, otherwise } = statement;
  const arms = branches.map(({ start, body }, index): Arm => {
    return { kind: kind === 'case' ? 'when' : index === 0 ? 'if' : 'elsif', offset: start, body };
  });
  if (kind === 'case' && !otherwise) return arms;
  return [...arms, { kind: 'else', offset: (otherwise?.[0] ?? statement).start, body: otherwise ?? [] }];
}

function headOf(statement: Statement): Span {
  return 'keyword' in statement ? statement.keyword : statement;
}
