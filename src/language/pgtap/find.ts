/** Finds pgTAP tests in a file's text. Accepts any text. */
import { findDefinitions, type Definition } from '../definitions';
import { tokenize, type Span } from '../lexer';
import { scriptStatements } from '../script';
import { calledAt, findAssertions, type Assertion } from './assertions';

export type Tests =
  /** Prints TAP when it is run from top to bottom. `planStart` is absent where it has no plan of its own. */
  | { kind: 'script'; planStart?: number; statements: AssertingStatement[]; functions: TestFunction[] }
  /** Defines tests or fixtures for `runtests()`. `runners` are the statements in which it calls that itself. */
  | { kind: 'functions'; functions: TestFunction[]; runners: Span[] };

export interface AssertingStatement extends Span {
  assertions: [Assertion, ...Assertion[]];
}

export const ROLES = ['startup', 'setup', 'test', 'teardown', 'shutdown'] as const;
export type Role = (typeof ROLES)[number];

export interface TestFunction {
  role: Role;
  name: string;
  /** Absent where the connection's search path decides. */
  schema?: string;
  definition: Definition;
  assertions: Assertion[];
}

/** Rules out most files without splitting them. */
const MAY_HAVE_TESTS =
  /\b(?:plan|no_plan|finish|runtests)"?\s*\(|\b(?:test|startup|setup|teardown|shutdown)[^(]{0,64}\(|\\i/i;

export function findTests(text: string): Tests | undefined {
  if (!MAY_HAVE_TESTS.test(text)) return undefined;
  const statements: AssertingStatement[] = [];
  const runners: Span[] = [];
  const called = new Set<string | undefined>();
  let includes = false;
  let planStart: number | undefined;
  for (const { kind, words, start, end } of scriptStatements(text)) {
    includes ||= kind === 'meta' && /^(?:ir?|include(?:_relative)?)$/.test(words[0] ?? '');
    if (kind !== 'sql' || !['select', 'with', 'values'].includes(words[0] ?? '')) continue;
    const tokens = tokenize(text, { start, end });
    const names = tokens.map((_, index) => calledAt(tokens, index));
    for (const name of names) called.add(name);
    if (names.includes('plan') || names.includes('no_plan')) planStart ??= start;
    if (names.includes('runtests')) runners.push({ start, end });
    const [first, ...others] = findAssertions(text, { start, end });
    if (first) statements.push({ start, end, assertions: [first, ...others] });
  }

  const functions = testFunctions(text);
  // A set-up file may hold the plan, and a teardown file the finish. Neither is a test.
  const [plans, finishes] = [planStart !== undefined, called.has('finish')];
  const asserts = statements.length > 0 || called.has('do_tap');
  const isScript = asserts ? plans || finishes || includes : plans && finishes;
  if (isScript || (runners.length > 0 && !functions.some(({ role }) => role === 'test'))) {
    return { kind: 'script', planStart, statements, functions };
  }
  return functions.length > 0 ? { kind: 'functions', functions, runners } : undefined;
}

export function roleOf(name: string): Role | undefined {
  return ROLES.find((role) => name.startsWith(role));
}

export function schemaOf({ schema, searchPath }: Definition): string | undefined {
  return schema ?? searchPath?.find((name) => name !== '' && name !== '$user');
}

/** Of two definitions of one function, the later holds. */
function testFunctions(text: string): TestFunction[] {
  const functions = new Map<string, TestFunction>();
  for (const definition of findDefinitions(text)) {
    const { name, body, range, parameters, returns = '' } = definition;
    const role = roleOf(name ?? '');
    if (!name || !role || parameters.some(({ mode }) => mode !== 'out' && mode !== 'table')) continue;
    const givesTap = /^(?:setof\s+(?:pg_catalog\.)?"?text"?|table\s*\(\s*\S+\s+text\s*\))$/i.test(returns);
    if (!givesTap && (role === 'test' || !/^(?:void|text)$/i.test(returns))) continue;
    const assertions = body
      ? findAssertions(body.text).map((assertion) => ({ ...assertion, offset: body.toFile(assertion.offset) }))
      : findAssertions(text, { start: definition.nameRange?.end ?? range.start, end: range.end });
    const schema = schemaOf(definition);
    functions.set(JSON.stringify([schema, name]), { role, name, schema, definition, assertions });
  }
  return [...functions.values()];
}
