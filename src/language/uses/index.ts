/** What every name in a statement means. Diagnostics, references, rename and semantic tokens all read this. */
import type { StatementAnalysis } from '../document';
import { isName, isSymbol, tokenize, type Span } from '../lexer';
import type { StringLiteral } from '../string-literal';
import { walkBody, type Names, type Steps, type Use } from './body-uses';
import type { Variable } from './namespace';
import { sqlNames } from './sql-names';

export type { Use, Variable };
export { loadSqlParser } from './parse-sql';
export type { ObjectMention } from './sql-names';

const known = new WeakMap<StatementAnalysis, Names>();
const underWay = new WeakMap<StatementAnalysis, Steps<Names>>();

/** Offsets count from the statement's start, and uses are in order. `loadSqlParser` must have resolved. */
export function namesIn(statement: StatementAnalysis): Names {
  for (;;) {
    const names = advanceNames(statement);
    if (names) return names;
  }
}

/** Does a little of the work of `namesIn`, and gives the result once all of it is done. */
export function advanceNames(statement: StatementAnalysis): Names | undefined {
  if (known.has(statement)) return known.get(statement);
  const steps = underWay.get(statement) ?? analyse(statement);
  // Taken out meanwhile, so that steps which throw are not resumed.
  underWay.delete(statement);
  const step = steps.next();
  if (step.done) known.set(statement, step.value);
  else underWay.set(statement, steps);
  return step.value;
}

export function useAt(statement: StatementAnalysis, offset: number): Use | undefined {
  return namesIn(statement).uses.find(({ start, end }) => start <= offset && offset <= end);
}

export function usesOf(statement: StatementAnalysis, { variable }: Use): Use[] {
  return namesIn(statement).uses.filter((use) => use.variable === variable);
}

const MAX_STATEMENT_LENGTH = 200_000;

/** Such as a dump's INSERT, of which even the tokens would take too long to list. */
export function isBulkData({ text, definition }: StatementAnalysis): boolean {
  return text.length > MAX_STATEMENT_LENGTH && !definition;
}

/** Moves something from a body's offsets to its statement's. */
export function outOf<T extends Span>(literal: StringLiteral, item: T): T {
  return { ...item, start: literal.toFile(item.start), end: literal.toFile(item.end) };
}

function* analyse(statement: StatementAnalysis): Steps<Names> {
  const { kind, text, definition, body } = statement;
  // Not `statement.tokens`, which would keep those of every INSERT in a dump.
  const { error, objects } = sqlNames(text, { tokens: kind === 'sql' && !isBulkData(statement) ? tokenize(text) : [] });
  const sqlErrors = error ? [error] : [];
  const names: Names = { uses: [], fields: [], objects, sqlErrors, nameErrors: [], certain: true };
  const literal = definition?.body;
  if (!literal) return names;
  const moved = <T extends Span>(items: T[]): T[] => items.map((item) => outOf(literal, item));

  if (definition.language === 'sql') {
    const inner = sqlNames(literal.text, { tokens: tokenize(literal.text) });
    return {
      ...names,
      objects: objects.concat(moved(inner.objects)),
      sqlErrors: sqlErrors.concat(moved(inner.error ? [inner.error] : [])),
    };
  }
  if (!body) return names;
  const inner = yield* walkBody(definition, literal.text, body);
  return {
    uses: [...parameterDeclarations(statement, inner.parameters), ...moved(inner.uses)].sort(
      (a, b) => a.start - b.start,
    ),
    fields: moved(inner.fields),
    objects: objects.concat(moved(inner.objects)),
    sqlErrors: sqlErrors.concat(moved(inner.sqlErrors)),
    nameErrors: moved(inner.nameErrors),
    certain: inner.certain,
  };
}

function parameterDeclarations({ definition, text }: StatementAnalysis, parameters: Variable[]): Use[] {
  return parameters.flatMap((variable): Use[] => {
    const parameter = definition?.parameters[variable.position ?? -1];
    const tokens = parameter?.name === undefined ? [] : tokenize(text, parameter);
    const name = tokens.find(
      (token, at) => isName(token) && token.value === variable.name && !isSymbol(tokens[at - 1], ':'),
    );
    return name ? [{ start: name.start, end: name.end, variable, role: 'declaration' }] : [];
  });
}
