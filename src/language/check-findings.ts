/** Places plpgsql_check's findings in the text, and drops those that only show what is not deployed yet. */
import type { Catalog } from './catalog';
import type { Definition } from './definitions';
import type { StatementAnalysis } from './document';
import type { Finding } from './features/diagnostics';
import { isName, isSymbol, isWord, tokenize, type Span, type Token } from './lexer';
import { Lines } from './lines';
import { allStatements, type ParsedBody } from './syntax';
import { namesIn, outOf } from './uses';
import { pathAt } from './uses/sql-names';

export interface CheckRow {
  line: number | null;
  sqlstate: string;
  level: string;
  message: string;
  hint: string | null;
  query: string | null;
  /** In `query`. */
  offset: number | null;
}

const UNDEFINED_OBJECTS = ['42P01', '42883', '42704', '3F000'];
const UNDEFINED_COLUMN = '42703';
/** The checker cannot know the fields of a record that dynamic SQL or a cursor fills. */
const RECORD_NOT_ASSIGNED = '55000';

/** pgstep checks syntax and unused variables itself. The server also says "syntax error" of a %TYPE that it cannot find. */
const NOT_NEWS = /^(?:syntax error|unused variable|never read variable|cannot determinate a result of dynamic SQL)/;

/** `made` is what `tablesMadeIn` gives for the whole file. Offsets count from the statement's start. */
export function placeFindings(
  statement: StatementAnalysis,
  rows: CheckRow[],
  catalog: Catalog,
  made: Set<string>,
): Finding[] {
  const { definition, body } = statement;
  const literal = definition?.body;
  if (!body || !literal) return [];
  const lines = Lines.ofBody(literal.text);
  const { objects } = namesIn(statement);

  const awaitsDeployment = ({ sqlstate }: CheckRow, path: string[]): boolean => {
    const [name = '', schema] = path.toReversed();
    if (UNDEFINED_OBJECTS.includes(sqlstate)) {
      const namesakes = [catalog.relation(name, schema), catalog.type(name, schema), ...catalog.routines(name, schema)];
      return made.has(name) || namesakes.some((object) => object && object.origin.kind !== 'server');
    }
    if (sqlstate !== UNDEFINED_COLUMN) return false;
    const rowTypes = [
      ...objects.map((object) => catalog.relation(object.name, object.schema)),
      ...declaredTypes(definition, body).flatMap(([schema, type]) => [
        catalog.relation(type, schema),
        catalog.type(type, schema),
      ]),
      ...catalog.triggerTables(definition.name ?? '', definition.schema),
    ];
    return rowTypes.some((type) => {
      const columns = type && ('columns' in type ? type.columns : type.fields);
      return type?.origin.kind !== 'server' && columns?.some((column) => column.name === name);
    });
  };

  return rows.flatMap((row): Finding[] => {
    if (row.sqlstate === RECORD_NOT_ASSIGNED || NOT_NEWS.test(row.message)) return [];
    const line = row.line ? { start: lines.startOf(row.line), end: lines.startOf(row.line + 1) } : undefined;
    const { path, span } = culpritOf(row, body.tokens, line);
    if (awaitsDeployment(row, path)) return [];
    const place = span ? outOf(literal, span) : (definition.nameRange ?? { start: 0, end: 0 });
    const message = row.hint ? `${row.message}\n${row.hint}` : row.message;
    return [{ ...place, message, code: row.sqlstate, severity: row.level === 'error' ? 'error' : 'warning' }];
  });
}

/** The types of a routine's parameters and variables, each as its schema and name. */
function declaredTypes({ parameters }: Definition, { block, tokens }: ParsedBody): [string | undefined, string][] {
  const ofVariables = allStatements(block)
    .flatMap((statement) => (statement.kind === 'block' ? statement.declarations : []))
    .map((declaration) => (declaration.kind === 'variable' ? pathAt(tokens, declaration.type.firstToken) : undefined));
  return [...parameters.map(({ type }) => pathAt(tokenize(type), 0)), ...ofVariables].flatMap((path) =>
    path ? [[path.at(-2)?.value, path.at(-1)?.value ?? '']] : [],
  );
}

/** The tables, views and sequences that a script makes anywhere, even in a body or in dynamic SQL. */
export function tablesMadeIn(text: string): Set<string> {
  const creation =
    /\bcreate\s+(?:\w+\s+){0,3}?(?:table|view|sequence)\s+(?:if\s+not\s+exists\s+)?((?:"[^"]*"|[^\s"'(;])+)/gi;
  return new Set([...text.matchAll(creation)].flatMap(([, name = '']) => tokenize(name).at(-1)?.value ?? []));
}

/** The name that a finding points at, or else its line. The server's copy of a query lacks INTO and may gain SELECT. */
function culpritOf(
  { query, offset, message }: CheckRow,
  tokens: Token[],
  line?: Span,
): { path: string[]; span?: Span } {
  const from = line ? tokens.filter(({ start }) => start >= line.start) : [];
  const onLine = from.filter(({ start }) => start < (line?.end ?? 0));
  const wanted = tokenize(query ?? '');
  let last = offset === null ? -1 : wanted.findIndex(({ end }) => end > offset);
  const quoted = /"([^"]*)"[^"]*$/.exec(message)?.[1]?.split('.') ?? [];
  if (last < 0) return { path: quoted, span: spanning(onLine) };

  const first = last;
  while (isSymbol(wanted[last + 1], '.') && isName(wanted[last + 2])) last += 2;
  const path = wanted
    .slice(first, last + 1)
    .filter(isName)
    .map(({ value }) => value);
  let matched = isWord(wanted[0], 'select') && first > 0 ? 1 : 0;
  const end = from.findIndex(({ value }) => value === wanted[matched]?.value && matched++ === last);
  return {
    path: path.length > 0 ? path : quoted,
    span: spanning(end < 0 ? onLine : from.slice(end - (last - first), end + 1)),
  };
}

function spanning(tokens: Token[]): Span | undefined {
  const [first, last] = [tokens[0], tokens.at(-1)];
  return first && last && { start: first.start, end: last.end };
}
