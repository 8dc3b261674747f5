/** The tree of a PL/pgSQL body. Offsets are in the body, and any part may be empty where the text is broken. */
import type { Span, Token } from './lexer';

export interface ParsedBody {
  tokens: Token[];
  options: CompilerOption[];
  block: Block;
  /** In order of position. */
  problems: Problem[];
}

export interface Problem extends Span {
  message: string;
}

/** Such as `#variable_conflict use_column`. */
export interface CompilerOption extends Span {
  name: string;
  value: string;
}

export interface Name extends Span {
  /** Folded. */
  value: string;
}

/** A variable, perhaps with a label before it or a field after it: `total`, `main.r.id`, `$1`. */
export interface Reference extends Span {
  path: string[];
}

/** An expression, query or type, left for an SQL parser: `tokens.slice(firstToken, endToken)`. */
export interface Sql extends Span {
  firstToken: number;
  endToken: number;
}

export interface Into extends Span {
  strict: boolean;
  targets: Reference[];
}

export interface DynamicQuery {
  command: Sql;
  using: Sql[];
}

export type Declaration = Span & { name: Name } & (
    | { kind: 'variable'; constant: boolean; type: Sql; collation?: Reference; notNull: boolean; value?: Sql }
    | { kind: 'alias'; target: Reference }
    | { kind: 'cursor'; parameters: { name: Name; type: Sql }[]; query: Sql }
  );

/** `start` is at the label, if there is one. */
interface Labelled extends Span {
  label?: Name;
  endLabel?: Name;
  /** BEGIN, or the keyword of a loop. PostgreSQL gives the statement this token's line. */
  keyword: Span;
  body: Statement[];
}

export interface Block extends Labelled {
  kind: 'block';
  declarations: Declaration[];
  handlers: Handler[];
}

export interface Handler extends Span {
  conditions: Condition[];
  body: Statement[];
}

export interface Condition extends Name {
  kind: 'name' | 'sqlstate';
}

export type LoopHead =
  | { kind: 'loop' }
  | { kind: 'while'; condition: Sql }
  | { kind: 'forRange'; targets: Reference[]; reverse: boolean; from: Sql; to: Sql; by?: Sql }
  | { kind: 'forQuery'; targets: Reference[]; query: Sql }
  | { kind: 'forCursor'; targets: Reference[]; cursor: Reference; arguments: Sql[] }
  | ({ kind: 'forExecute'; targets: Reference[] } & DynamicQuery)
  | { kind: 'foreach'; targets: Reference[]; slice?: number; array: Sql };

export type Loop = Labelled & LoopHead;

/** An IF, ELSIF or WHEN arm. */
export interface Branch extends Span {
  condition: Sql;
  body: Statement[];
}

export interface Conditional extends Span {
  kind: 'if' | 'case';
  /** The `x` of `CASE x WHEN`. */
  subject?: Sql;
  branches: Branch[];
  otherwise?: Statement[];
}

/** A statement that holds no others. */
export type Command =
  | { kind: 'assign'; target: Reference; subscripts?: Sql; value: Sql }
  /** `sql` includes the INTO clause. */
  | { kind: 'sql'; sql: Sql; into?: Into }
  /** `sql` includes the keyword. */
  | { kind: 'perform' | 'call' | 'do'; sql: Sql }
  | ({ kind: 'execute'; into?: Into } & DynamicQuery)
  | { kind: 'exit' | 'continue'; label?: Name; condition?: Sql }
  | { kind: 'return' | 'returnNext'; value?: Sql }
  | { kind: 'returnQuery'; query: Sql }
  | ({ kind: 'returnExecute' } & DynamicQuery)
  | {
      kind: 'raise';
      level?: string;
      condition?: Condition;
      format?: Span;
      arguments: Sql[];
      options: { name: Name; value: Sql }[];
    }
  | { kind: 'assert'; condition: Sql; message?: Sql }
  | { kind: 'getDiagnostics'; stacked: boolean; items: { target: Reference; item: Name }[] }
  | { kind: 'open'; cursor: Reference; arguments: Sql[] }
  | { kind: 'openQuery'; cursor: Reference; query: Sql }
  | ({ kind: 'openExecute'; cursor: Reference } & DynamicQuery)
  | { kind: 'fetch' | 'move'; direction?: Sql; cursor: Reference; into?: Into }
  | { kind: 'close'; cursor: Reference }
  | { kind: 'commit' | 'rollback'; chain: boolean }
  | { kind: 'null' };

/** Each runs through its semicolon. */
export type Statement = Block | Loop | Conditional | (Span & Command);

/** The statements directly inside one, in order. */
export function childrenOf(statement: Statement): Statement[] {
  if (statement.kind === 'block') return statement.body.concat(statement.handlers.flatMap((handler) => handler.body));
  if ('branches' in statement) return statement.branches.flatMap((arm) => arm.body).concat(statement.otherwise ?? []);
  return 'body' in statement ? statement.body : [];
}

/** The last of `allStatements` that passes a test. It looks at none before that. */
export function lastStatement(root: Statement, test: (statement: Statement) => boolean): Statement | undefined {
  let found: Statement | undefined;
  childrenOf(root).findLast((child) => (found = lastStatement(child, test)));
  return found ?? (test(root) ? root : undefined);
}

/** A statement and all those inside it, in order. */
export function allStatements(root: Statement): Statement[] {
  const found: Statement[] = [];
  const visit = (statement: Statement): void => {
    found.push(statement);
    childrenOf(statement).forEach(visit);
  };
  visit(root);
  return found;
}
