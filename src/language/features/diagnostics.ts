/** What is wrong with a statement, as far as that is certain without a catalog. A false error is worse than a missed one. */
import { CONDITIONS } from '../conditions';
import type { Definition } from '../definitions';
import type { DocumentStatement, SqlDocument, StatementAnalysis } from '../document';
import { isSymbol, type Span } from '../lexer';
import { parseBody } from '../parser';
import { allStatements, type ParsedBody, type Problem } from '../syntax';
import { namesIn, outOf, type Use, type Variable } from '../uses';
import { finished, walkBody } from '../uses/body-uses';
import { startsPlaceholder } from '../uses/parse-sql';
import { oddSpacesIn } from './odd-spaces';

export interface Finding extends Problem {
  severity: 'error' | 'warning' | 'hint';
  /** A SQLSTATE, for the findings of plpgsql_check. */
  code?: string;
  unused?: true;
}

const known = new WeakMap<StatementAnalysis, Finding[]>();

/** Offsets count from the statement's start. `loadSqlParser` must have resolved. */
export function diagnose(document: SqlDocument, { start, end, analysis }: DocumentStatement): Finding[] {
  // A meta-command amid SQL, such as \if, makes its text something other than what the server gets.
  if (analysis.kind === 'meta' || document.text.slice(start, end) !== analysis.text) return [];
  const findings = known.get(analysis) ?? withOddSpaces(analysis, check(analysis)).sort((a, b) => a.start - b.start);
  known.set(analysis, findings);
  return findings;
}

/** An odd space explains any errors beside it. With none, the server takes the text, though hardly as it was meant. */
function withOddSpaces(statement: StatementAnalysis, findings: Finding[]): Finding[] {
  const spaces = oddSpacesIn(statement);
  if (spaces.length === 0) return findings;
  const severity = findings.some((finding) => finding.severity === 'error') ? 'error' : 'warning';
  return spaces.map((problem) => ({ ...problem, severity }));
}

function check(statement: StatementAnalysis): Finding[] {
  const { sqlErrors, nameErrors, uses, certain } = namesIn(statement);
  const { body, definition } = statement;
  const literal = definition?.body;
  if (!body || !literal) return sqlErrors.map(asError);
  // A template may put whole declarations and statements in place of its braces.
  if (body.tokens.some((token) => isSymbol(token, '{'))) return [];

  if (body.problems.length > 0 && isValidAfterAll(definition, literal.text)) return [];

  const problems = body.problems.map((problem) => outOf(literal, onLastToken(problem, body)));
  const onLine = (a: Span, b: Span): boolean =>
    !/[;\n]/.test(statement.text.slice(Math.min(a.start, b.start), Math.max(a.start, b.start)));
  const syntaxErrors = problems.concat(
    sqlErrors.filter((error) => problems.length < MAX_COMPARED && !problems.some((problem) => onLine(problem, error))),
  );
  // Broken text may hide a declaration or a use.
  if (syntaxErrors.length > 0) return syntaxErrors.map(asError);

  const parametersAreKnown = !statement.tokens.some(
    (token, at, tokens) =>
      startsPlaceholder(tokens, at) && definition.parameters.some(({ start }) => start === token.start),
  );
  const errors = unknownConditions(body).map((problem) => outOf(literal, problem));
  return [...errors.concat(parametersAreKnown ? nameErrors : []).map(asError), ...unusedVariables(certain ? uses : [])];
}

/** Past so many problems of its own a body is no PL/pgSQL, and its SQL is not worth listing. */
const MAX_COMPARED = 100;

/** The tolerant parser takes an END that starts a line for a missing semicolon, but it may be a column's label. */
function isValidAfterAll(definition: Definition, text: string): boolean {
  const strict = parseBody(text, { halfTyped: false });
  return strict.problems.length === 0 && finished(walkBody(definition, text, strict)).sqlErrors.length === 0;
}

/** An empty range at the end of the body would be hard to see. */
function onLastToken(problem: Problem, { tokens }: ParsedBody): Problem {
  const last = tokens.at(-1);
  return last && problem.start >= last.end ? { ...problem, start: last.start, end: last.end } : problem;
}

function unknownConditions({ block }: ParsedBody): Problem[] {
  return allStatements(block)
    .flatMap((statement) => {
      if (statement.kind === 'raise') return statement.condition ?? [];
      const handlers = statement.kind === 'block' ? statement.handlers : [];
      return handlers.flatMap(({ conditions }) => conditions).filter(({ value }) => value !== 'others');
    })
    .filter(({ kind, value }) => kind === 'name' && !CONDITIONS.has(value))
    .map(({ start, end, value }) => ({ start, end, message: `There is no error condition named "${value}".` }));
}

/** One that is only assigned is often a deliberate sink, as in `SELECT ... INTO ignored`, so it gets a mere hint. */
function unusedVariables(uses: Use[]): Finding[] {
  const withRole = (role: Use['role']): Set<Variable> =>
    new Set(uses.filter((use) => use.role === role).map((use) => use.variable));
  const [read, written] = [withRole('read'), withRole('write')];
  return uses
    .filter(({ role, variable }) => role === 'declaration' && !read.has(variable))
    .filter(({ variable }) => ['variable', 'constant', 'alias'].includes(variable.kind))
    .flatMap(({ start, end, variable }): Finding[] => {
      const place = { start, end, unused: true } as const;
      if (!written.has(variable))
        return [{ ...place, severity: 'warning', message: `"${variable.name}" is never used.` }];
      // An alias may be how a result is set.
      if (variable.kind === 'alias') return [];
      return [{ ...place, severity: 'hint', message: `"${variable.name}" is assigned but never read.` }];
    });
}

function asError(problem: Problem): Finding {
  return { ...problem, severity: 'error' };
}
