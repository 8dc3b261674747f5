import type { DynamicQuery, Into, Reference, Sql, Statement } from '../syntax';

/** What a statement holds besides other statements. */
export interface StatementParts {
  expressions?: (Sql | undefined)[];
  /** Whole SQL statements. */
  query?: Sql;
  /** The variables that it assigns. */
  targets?: Reference[];
  cursor?: Reference;
  /** Each is `value`, `name := value` or `name => value`. */
  cursorArguments?: Sql[];
}

/** Leaves out what is not SQL as it stands: PERFORM, subscripts and the direction of a FETCH. */
export function partsOf(statement: Statement): StatementParts {
  switch (statement.kind) {
    case 'assign':
      return { targets: [statement.target], expressions: [statement.value] };
    case 'sql':
      return { query: statement.sql, ...into(statement) };
    case 'call':
    case 'do':
      return { query: statement.sql };
    case 'execute':
      return { ...dynamic(statement), ...into(statement) };
    case 'if':
    case 'case':
      return { expressions: [statement.subject, ...statement.branches.map((branch) => branch.condition)] };
    case 'while':
    case 'exit':
    case 'continue':
      return { expressions: [statement.condition] };
    case 'forRange':
      return { expressions: [statement.from, statement.to, statement.by] };
    case 'forQuery':
      return { targets: statement.targets, query: statement.query };
    case 'forExecute':
      return { targets: statement.targets, ...dynamic(statement) };
    case 'foreach':
      return { targets: statement.targets, expressions: [statement.array] };
    case 'forCursor':
    case 'open':
      return { cursor: statement.cursor, cursorArguments: statement.arguments };
    case 'openQuery':
      return { cursor: statement.cursor, query: statement.query };
    case 'openExecute':
      return { cursor: statement.cursor, ...dynamic(statement) };
    case 'fetch':
    case 'move':
      return { cursor: statement.cursor, ...into(statement) };
    case 'close':
      return { cursor: statement.cursor };
    case 'return':
    case 'returnNext':
      return { expressions: [statement.value] };
    case 'returnQuery':
      return { query: statement.query };
    case 'returnExecute':
      return dynamic(statement);
    case 'raise':
      return { expressions: [...statement.arguments, ...statement.options.map((option) => option.value)] };
    case 'assert':
      return { expressions: [statement.condition, statement.message] };
    case 'getDiagnostics':
      return { targets: statement.items.map((item) => item.target) };
    case 'block':
    case 'loop':
    case 'perform':
    case 'commit':
    case 'rollback':
    case 'null':
      return {};
  }
}

function into(statement: { into?: Into }): StatementParts {
  return { targets: statement.into?.targets };
}

function dynamic({ command, using }: DynamicQuery): StatementParts {
  return { expressions: [command, ...using] };
}
