import assert from 'node:assert/strict';
import fc from 'fast-check';
import { findAssertions, matchAssertions } from '../../src/language/pgtap/assertions';
import { findTests } from '../../src/language/pgtap/find';
import { comparisonIn, TapReader, type TestPoint } from '../../src/language/pgtap/tap';
import { damaged, seeded, soup } from './arbitrary';

const brief = { ...seeded, numRuns: 300 };
const words = fc.stringMatching(/^[a-zé]{1,8}( [a-z0-9é"'-]{1,8}){1,3}$/);

describe('reading TAP', () => {
  const written = {
    passed: ['ok', ''],
    failed: ['not ok', ''],
    skipped: ['ok', ' # SKIP'],
    todo: ['not ok', ' # TODO x'],
  };
  const leaf = fc.record({
    status: fc.constantFrom('passed', 'failed', 'skipped', 'todo'),
    description: words,
    diagnostics: fc.array(words, { maxLength: 3 }),
    subtests: fc.constant([]),
  });
  const point = fc.oneof(
    leaf,
    fc.tuple(leaf, fc.array(leaf, { maxLength: 3 })).map(([outer, subtests]) => ({ ...outer, subtests })),
  );
  function valuesOf({ status, description, diagnostics, subtests }: TestPoint, index: number): string[][] {
    const [verb, directive] = written[status];
    return [
      ...subtests.flatMap(valuesOf).map((value) => value.map((line) => `    ${line}`)),
      [`${verb} ${index + 1} - ${description}${directive}`, ...diagnostics.map((line) => `# ${line}`)],
    ];
  }

  it('gives back the points that were written', () => {
    const readsBack = (points: unknown[], lineEnd: string) => {
      const values = [[`1..${points.length}`], ...(points as TestPoint[]).flatMap(valuesOf), ['# the end'], ['okay']];
      const reader = new TapReader();
      const read = values.flatMap((value) => reader.read(value.join(lineEnd)));
      assert.equal(JSON.stringify(read), JSON.stringify(points));
      assert.deepEqual([reader.planned, reader.ran], [points.length, points.length]);
    };
    fc.assert(fc.property(fc.array(point), fc.constantFrom('\n', '\r\n'), readsBack), brief);
  });

  it('accepts any text, and never passes a "not ok"', () => {
    const tap = '1..2\nok 1 - a # SKIP\n    not ok 1\n    # b\nnot ok 2 # TODO c\n#   have: 1\nBail out! d\n';
    const accepts = (text: string) => {
      const reader = new TapReader();
      assert.equal(reader.read(text).length, reader.ran);
      assert.match(new TapReader().read(`not ok 1 ${text}`)[0].status, /failed|todo/);
    };
    fc.assert(fc.property(damaged(tap), accepts), seeded);
  });

  it('finds have and want, of any number of lines', () => {
    const value = fc.array(fc.oneof(words, fc.constant('')), { minLength: 1 }).map((parts) => parts.join('\n'));
    const finds = (have: string, want: string) =>
      assert.deepEqual(comparisonIn(`Failed test 1\n    have: ${have}\n    want: ${want}`.split('\n')), { have, want });
    fc.assert(fc.property(value, value, finds), brief);
    assert.equal(comparisonIn(['Failed test 1', '    Extra records:']), undefined);
  });
});

describe('finding pgTAP tests', () => {
  const routine = (head: string) =>
    `CREATE FUNCTION ${head} LANGUAGE plpgsql AS $$ BEGIN RETURN NEXT ok(true); END $$;`;
  const noise = fc.constantFrom(
    "-- SELECT ok(true, 'in a comment');",
    `/* ${routine('test_hidden() RETURNS SETOF text')} */`,
    "INSERT INTO t VALUES ('SELECT is(1, 2); plan(1)');",
    'SELECT 1 FROM t WHERE a IS NULL;',
    routine('test_with_argument(n integer) RETURNS SETOF text'),
    routine('test_connection() RETURNS boolean'),
    '\\set QUIET 1',
  );
  const anyCase = fc.mixedCase;

  it('finds each assertion of a script amid other text, in any letter case', () => {
    const call = anyCase(
      fc.constantFrom('select ok(true,', 'select tap.is (f(1, 2), 3,', 'select lives_ok($$ok(1)$$,'),
    );
    const finds = (parts: [string, string, string][], lineEnd: string) => {
      const statements = parts.flatMap(([other, start, label]) => [
        other,
        `${start} '${label.replaceAll("'", "''")}');`,
      ]);
      const text = ['SELECT PLAN(1);', ...statements].join(lineEnd);
      const tests = findTests(text);
      assert.ok(tests?.kind === 'script');
      assert.deepEqual(
        tests.statements.map(({ start, end, assertions }) => [
          text.slice(start, end),
          assertions.map((it) => it.label),
        ]),
        parts.map(([, , label], index) => [statements[2 * index + 1], [label]]),
      );
    };
    const parts = fc.array(fc.tuple(noise, call, words), { minLength: 1 });
    fc.assert(fc.property(parts, fc.constantFrom('\n', '\r\n'), finds), brief);
  });

  it('finds each test function and fixture amid other text, in any letter case', () => {
    const role = anyCase(fc.constantFrom('test', 'startup', 'setup', 'teardown', 'shutdown'));
    const returns = anyCase(fc.constantFrom('setof text', 'setof\n  pg_catalog.text', 'table (line text)'));
    const finds = (parts: [string, string, string][]) => {
      const text = parts.map(
        ([other, name, type], index) => `${other}\n${routine(`s.${name}_${index}() RETURNS ${type}`)}`,
      );
      assert.deepEqual(
        findTests(text.join('\n'))?.functions.map(({ role, schema, name }) => [role, schema, name]) ?? [],
        parts.map(([, name], index) => [name.toLowerCase(), 's', `${name.toLowerCase()}_${index}`]),
      );
    };
    fc.assert(fc.property(fc.array(fc.tuple(noise, role, returns)), finds), brief);
  });

  it('finds a test function whose quoted name has spaces', () => {
    const tests = findTests(routine('"test that it adds up"() RETURNS SETOF text'));
    assert.equal(tests?.functions[0].name, 'test that it adds up');
  });

  it('takes no set-up file, teardown file or application code for a test', () => {
    const others = [
      'BEGIN; SELECT plan(3);',
      'SELECT * FROM finish();',
      'SELECT plan(id) FROM trips;',
      'SELECT ok(1);',
    ];
    assert.deepEqual(others.filter(findTests), []);
    assert.equal(findTests('SELECT * FROM runtests();')?.kind, 'script');
  });

  it('finds the assertions of a script whose plan is in an included file', () => {
    assert.equal(findTests("\\ir begin.sql\nSELECT has_table('pets');\n\\ir end.sql")?.kind, 'script');
  });

  it('accepts any text, and points only into it', () => {
    const sample = `SELECT plan(1); SELECT is(f(1), 2, 'a b'); ${routine('test_a() RETURNS SETOF text')} SELECT finish();`;
    const staysInside = (text: string) => {
      const tests = findTests(text);
      const holders = [...(tests?.functions ?? []), ...(tests?.kind === 'script' ? tests.statements : [])];
      for (const { offset, label } of holders.flatMap(({ assertions }) => assertions)) {
        assert.ok(offset >= 0 && offset < text.length && label.length <= 81);
      }
    };
    fc.assert(fc.property(fc.oneof(soup, damaged(sample)), staysInside), seeded);
  });

  it('tells which assertion gave a result by its words, else by its turn, and else not at all', () => {
    const assertions = findAssertions("ok(a, 'the first'); ok(b); ok(c, 'row ' || n); ok(d); ok(e)");
    const match = (...descriptions: string[]) =>
      matchAssertions(descriptions, assertions).map((found) => found && assertions.indexOf(found));
    assert.deepEqual(match('the first', '', 'row 1', 'row 2', '', ''), [0, 1, 2, 2, 3, 4]);
    assert.deepEqual(match('row 1', ''), [2, undefined]);
  });
});
