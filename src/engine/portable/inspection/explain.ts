/** The query that a frame is about to run, and its plan. */
import { catalogSql, doBlock } from '../../../database/sql-text';
import { quoteLiteral } from '../../../language/identifiers';
import { isSymbol, tokenize, type Span } from '../../../language/lexer';
import { bindingsAt } from '../../../language/scopes';
import type { DynamicQuery, Statement } from '../../../language/syntax';
import { checkContained, refusal } from '../../client-side/sql-checks';
import type { Explanation } from '../../evaluation';
import type { CapturedFrame } from '../captured-frame';
import type { Evaluation } from './evaluation';
import { expressionOf } from './sql-text';

/** The parentheses keep a text that begins with ANALYZE from being run. */
const EXPLAIN = 'EXPLAIN (ANALYZE false) ';
const SAY_LINE = 'PERFORM pg_temp.pgstep_say(pgstep_line);';

/** Another line than the current one is read with the variables that are in scope now. */
export async function explain(
  evaluation: Evaluation,
  { line, withPlan }: { line?: number; withPlan: boolean },
): Promise<Explanation> {
  const { frame } = evaluation.values;
  const onLine = frame.code.sites.filter((site) => site.line === line && site.statement.kind !== 'block');
  const statement = (line ? onLine[0] : frame.site)?.statement;
  if (!statement) throw noQuery();
  const dynamic = await dynamicText(evaluation, statement);
  const query = dynamic ?? queryOf(frame, statement);
  const explanation = { query, ...(dynamic !== undefined && { dynamic: true }) };
  if (!withPlan) return explanation;

  evaluation.checkRole();
  const block =
    'command' in statement ? await dynamicPlan(evaluation, query, statement) : await staticPlan(evaluation, query);
  // Nothing is called, so there is no text to check.
  return { ...explanation, plan: await evaluation.run([block], '') };
}

export async function dynamicText(evaluation: Evaluation, statement: Statement): Promise<string | undefined> {
  if (!('command' in statement)) return undefined;
  const { text } = await evaluation.valueOf(source(evaluation.values.frame, statement.command));
  if (text === null) throw refusal('22004', 'the text to execute is NULL');
  return text;
}

function staticPlan(evaluation: Evaluation, query: string): Promise<string> {
  checkContained(query);
  return evaluation.withCursor(
    EXPLAIN + query,
    catalogSql`DECLARE pgstep_line @text; BEGIN
      LOOP FETCH pgstep_cursor INTO pgstep_line; EXIT WHEN NOT FOUND; ${SAY_LINE} END LOOP; END;`,
  );
}

async function dynamicPlan(evaluation: Evaluation, query: string, { using }: DynamicQuery): Promise<string> {
  const tokens = tokenize(query);
  while (isSymbol(tokens.at(-1), ';')) tokens.pop();
  if (tokens.some((token) => isSymbol(token, ';'))) throw refusal('0A000', 'cannot explain several statements at once');
  const parameters: string[] = [];
  for (const span of using)
    parameters.push(expressionOf(await evaluation.valueOf(source(evaluation.values.frame, span))));
  return doBlock(catalogSql`DECLARE pgstep_line @text; BEGIN FOR pgstep_line IN EXECUTE ${quoteLiteral(EXPLAIN + query)}
    ${parameters.length > 0 ? `USING ${parameters.join()}` : ''} LOOP ${SAY_LINE} END LOOP; END`);
}

function queryOf(frame: CapturedFrame, statement: Statement): string {
  const select = (expression: Span | undefined) => {
    if (!expression) throw noQuery();
    return `SELECT ${source(frame, expression)}`;
  };
  switch (statement.kind) {
    case 'sql': {
      const { sql, into } = statement;
      if (!into) return source(frame, sql);
      return (
        source(frame, { ...sql, end: into.start }) + source(frame, { ...sql, start: into.end }).trimStart()
      ).trimEnd();
    }
    case 'perform':
      return source(frame, statement.sql).replace(/^perform/i, 'SELECT');
    case 'forQuery':
    case 'returnQuery':
    case 'openQuery':
      return source(frame, statement.query);
    case 'open':
    case 'forCursor':
      return boundQuery(frame, statement.cursor.path.at(-1) ?? '', statement.start);
    case 'assign':
    case 'return':
    case 'returnNext':
      return select(statement.value);
    case 'if':
    case 'case':
      return select(statement.subject ?? statement.branches[0]?.condition);
    case 'while':
    case 'exit':
    case 'continue':
    case 'assert':
      return select(statement.condition);
    case 'foreach':
      return select(statement.array);
    default:
      throw noQuery();
  }
}

function boundQuery(frame: CapturedFrame, name: string, offset: number): string {
  const cursor = bindingsAt(frame.code.tree, offset).get(name);
  if (cursor?.kind !== 'cursor') throw noQuery();
  if (cursor.parameters.length === 0) return source(frame, cursor.query);
  throw refusal('0A000', `cannot explain cursor "${name}", which has parameters`, {
    hint: 'Run EXPLAIN on its query in the Debug Console, with values in place of the parameters.',
  });
}

function source({ code }: CapturedFrame, { start, end }: Span): string {
  return code.original.body.slice(start, end);
}

function noQuery(): Error {
  return refusal('42809', 'this line holds no query');
}
