/** Writes the script for a test. */
import type pg from 'pg';
import { findDefinitions, type Definition } from '../language/definitions';
import { quoteIdentifier, quoteLiteral } from '../language/identifiers';
import { isWord, tokenize } from '../language/lexer';
import { ROLES, roleOf, schemaOf, type TestFunction } from '../language/pgtap/find';
import { splitScript } from '../language/script';
import { UserError } from '../language/user-error';
import { expand } from './expand';
import { copied, SEPARATOR, TestScript, type Piece } from './script';
import { isAnothersCopy, readServerFacts, type ServerFacts } from './server';
import type { Project, Test, TestFile } from './test-file';

interface Context {
  project: Project;
  catalog: pg.ClientBase;
  server: ServerFacts;
}

/** A test or a fixture. One that only the server has comes from no file. */
interface Call {
  name: string;
  schema: string;
  source?: { file: TestFile; routine: TestFunction };
}

export async function composeTest(test: Test, project: Project, catalog: pg.ClientBase): Promise<TestScript> {
  const server = await readServerFacts(catalog);
  const { file } = test;
  const pieces = test.function
    ? await functionPieces(file, test.function, { project, catalog, server })
    : await expand(file, file.text.length, project);
  return new TestScript([...providePgtap(pieces.map(({ text }) => text).join(''), server), ...pieces]);
}

function providePgtap(script: string, server: ServerFacts): Piece[] {
  if (server.pgtap) return server.pgtap.isVisible ? [] : [addToSearchPath(server.pgtap.schema)];
  if (findDefinitions(script).some(({ name }) => name === 'no_plan')) return [];
  if (!server.isPgtapAvailable) {
    throw new UserError(
      'pgTAP is not installed on this server. Install its package there ' +
        `(postgresql-${server.major}-pgtap on Debian and Ubuntu; see https://pgtap.org), or pick another connection.`,
    );
  }
  const creates = /^create\s+extension\s+(?:if\s+not\s+exists\s+)?"?pgtap\b/i;
  if (splitScript(script).some(({ text }) => creates.test(text))) return [];
  const advice =
    `The database ${server.database} lacks pgTAP, and it could not be created for this run. ` +
    'Have an administrator run `CREATE EXTENSION pgtap` there.';
  return [{ ...ours('CREATE EXTENSION pgtap'), advice }];
}

/** Calls the functions one by one, in the order of `runtests()`, which would hide an error from the debugger. */
async function functionPieces(file: TestFile, routine: TestFunction, context: Context): Promise<Piece[]> {
  const runners = file.tests.kind === 'functions' ? file.tests.runners : [];
  // A file that calls runtests() itself sets the stage before that.
  const stageEnd = runners.find(({ start }) => start > routine.definition.range.start)?.start ?? 0;
  const stage = await expand(file, stageEnd, context.project);
  const calls = callsFor(file, routine, context);
  const needed = neededDefinitions(calls).filter((each) => each.file !== file || each.definition.range.end > stageEnd);
  return [
    ...stage.map((piece) => ({ ...piece, quiet: true })),
    ...(await define(needed, context)),
    // Like runtests(), undo the test before its deferred constraints are checked.
    ours('BEGIN'),
    ours('SELECT * FROM no_plan()'),
    ...calls.map(({ schema, name, source }) => ({
      text: `SELECT * FROM ${quoteIdentifier(schema)}.${quoteIdentifier(name)}();\n`,
      callee: source && {
        file: source.file,
        start: source.routine.definition.range.start,
        assertions: source.routine.assertions,
      },
    })),
    ours('ROLLBACK'),
  ];
}

/** The test amid the fixtures of its schema. A file's text comes before the server's, and the test's own file first. */
function callsFor(own: TestFile, test: TestFunction, { project, server }: Context): Call[] {
  const homeOf = ({ schema }: TestFunction) => schema ?? server.currentSchema ?? 'public';
  const schema = homeOf(test);
  const calls = new Map<string, Call>();
  for (const fixture of server.fixtures) if (fixture.schema === schema) calls.set(fixture.name, fixture);
  const shared = project.files.filter(({ tests }) => tests.kind === 'functions' && tests.runners.length === 0);
  for (const file of [...shared, own]) {
    for (const routine of file.tests.functions) {
      if (homeOf(routine) !== schema || (routine.role === 'test' && routine !== test)) continue;
      calls.set(routine.name, { name: routine.name, schema, source: { file, routine } });
    }
  }
  const byName = [...calls.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
  return ROLES.flatMap((role) => byName.filter(({ name }) => roleOf(name) === role));
}

interface Needed {
  file: TestFile;
  definition: Definition;
}

/** The called functions, and the routines of their files that they name, however indirectly. In the files' order. */
function neededDefinitions(calls: Call[]): Needed[] {
  const sources = calls.flatMap(({ source }) => source ?? []);
  return [...new Set(sources.map(({ file }) => file))].flatMap((file) => {
    const all = findDefinitions(file.text);
    const starts = sources.flatMap((source) => (source.file === file ? source.routine.definition.range.start : []));
    const needed = new Set(all.filter(({ range }) => starts.includes(range.start)));
    for (const { range, nameRange } of needed) {
      const text = file.text.slice(nameRange?.end, range.end).toLowerCase();
      const words = new Set(text.split(/[^\p{L}\p{N}_]+/u));
      const isNamed = (name: string) => (/^\w+$/.test(name) ? words.has(name) : text.includes(name));
      for (const other of all) if (other.name && isNamed(other.name.toLowerCase())) needed.add(other);
    }
    return all.filter((definition) => needed.has(definition)).map((definition) => ({ file, definition }));
  });
}

async function define(needed: Needed[], { catalog, server }: Context): Promise<Piece[]> {
  const pieces: Piece[] = [];
  const schemas = new Set([...server.schemas, 'pg_temp']);
  for (const { file, definition } of needed) {
    const { name, body, range, searchPath = [] } = definition;
    const schema = schemaOf(definition) ?? server.currentSchema ?? 'public';
    if (!schemas.has(schema)) pieces.push(ours(`CREATE SCHEMA IF NOT EXISTS ${quoteIdentifier(schema)}`));
    schemas.add(schema);
    if (searchPath.some(Boolean)) {
      pieces.push(ours(`SET search_path = ${searchPath.filter(Boolean).map(quoteIdentifier).join(', ')}`));
      pieces.push(addToSearchPath(server.pgtap?.schema ?? server.currentSchema ?? 'public'));
    }
    if (name && body && (await isAnothersCopy(catalog, schema, name, body.text))) continue;
    const [create, next] = tokenize(file.text, range);
    const start = create?.end ?? range.start;
    pieces.push(
      copied(file, { start: range.start, end: start }),
      { text: isWord(next, 'or') ? '' : ' OR REPLACE' },
      copied(file, { start, end: range.end }),
      SEPARATOR,
    );
  }
  return pieces.map((piece) => ({ ...piece, quiet: true }));
}

function addToSearchPath(schema: string): Piece {
  const current = "NULLIF(pg_catalog.current_setting('search_path'), '')";
  const path = `pg_catalog.concat_ws(', ', ${current}, ${quoteLiteral(quoteIdentifier(schema))})`;
  return ours(`SELECT pg_catalog.set_config('search_path', ${path}, false)`);
}

function ours(statement: string): Piece {
  return { text: `${statement};\n`, quiet: true };
}
