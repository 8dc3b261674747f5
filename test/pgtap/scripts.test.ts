import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { examplesDirectory } from '../../src/sandbox/sandbox';
import { createDatabase, type TestDatabase } from '../support/cluster';
import { lines, runOne } from './project';

const HALF = lines(
  'CREATE FUNCTION half(n integer, parts integer DEFAULT 2) RETURNS integer LANGUAGE plpgsql AS $$',
  'BEGIN',
  '  RETURN n / parts;',
  'END $$;',
);

describe('a pgTAP script', () => {
  let database: TestDatabase;
  const run = (...script: string[]) => runOne(database.url, lines(...script));
  const pets = async () => (await database.query('TABLE pets')).rows;
  before(async () => {
    database = await createDatabase({ extension: false });
    await database.query(`CREATE EXTENSION pgtap; CREATE TABLE pets (name text); ${HALF}`);
  });

  it('has a verdict for each statement, and have and want at the line of a failure', async () => {
    const result = await run(
      'BEGIN; SELECT plan(7);',
      "SELECT is(half(4), 2, 'an even number');",
      "SELECT is(half(5), 3, 'an odd number');",
      "SELECT skip('not today', 1);",
      "SELECT todo('some day', 1);",
      "SELECT is(half(1), 1, 'rounds up');",
      "SELECT ok(true, 'the first of two') UNION ALL",
      "SELECT is(E'a\\nb'::text, E'a\\nc', 'the second of two');",
      "SELECT throws_ok('SELECT half(1, 0)', '23505');",
      'SELECT * FROM finish(); ROLLBACK;',
    );
    assert.equal(result.status, 'failed');
    assert.deepEqual(result.lines, { 2: 'passed', 3: 'failed', 4: 'skipped', 6: 'skipped', 7: 'failed', 9: 'failed' });
    assert.deepEqual(
      result.problems.map(({ at, have, want }) => [at, have, want]),
      [
        ['t/test.sql:3', '2', '3'],
        ['t/test.sql:8', 'a\nb', 'a\nc'],
        ['t/test.sql:9', '22012: division by zero', '23505'],
      ],
    );
    assert.match(result.output, /^1\.\.7\nok 1 - an even number\nnot ok 2 - an odd number\n/);
  });

  it('passes with a todo that fails, and is skipped where all is skipped', async () => {
    const todo = await run("SELECT plan(2); SELECT pass(); SELECT todo('later'); SELECT fail(E'two\\nlines');");
    assert.deepEqual([todo.status, todo.problems], ['passed', []]);
    assert.equal((await run("SELECT plan(2); SELECT skip('no', 2); SELECT * FROM finish();")).status, 'skipped');
  });

  it('fails for a plan that is wrong or missing', async () => {
    const headlines = async (...script: string[]) => (await run(...script)).headlines;
    assert.deepEqual(await headlines('-- plan(1)', '', 'SELECT plan(2);', 'SELECT pass();'), [
      't/test.sql:3 The plan is for 2 assertions, but 1 ran.',
    ]);
    assert.deepEqual(await headlines('SELECT no_plan();', 'SELECT pass();'), [
      't/test.sql:1 No plan was printed. End with SELECT * FROM finish().',
    ]);
    assert.deepEqual(await headlines('SELECT no_plan(); SELECT pass(); SELECT * FROM finish();'), []);
    assert.match((await headlines('SELECT pass(); SELECT * FROM finish();'))[0], /without a plan/);
  });

  it('ends at an SQL error, with the way to it', async () => {
    const script = lines('SELECT plan(3);', 'SELECT pass();', 'SELECT is(half(1, 0), 0);', 'SELECT pass();');
    const result = await runOne(database.url, { 't/test.sql': script, 'half.sql': HALF });
    assert.deepEqual([result.status, result.lines], ['errored', { 2: 'passed', 3: 'errored' }]);
    assert.deepEqual(result.headlines, ['t/test.sql:3 ERROR:  division by zero']);
    assert.deepEqual(result.problems[0].stack, ['half half.sql:3']);
    const misspelt = await run('SELECT plan(1);', 'SELECT is(1,', '  nothing);');
    assert.deepEqual(misspelt.headlines, ['t/test.sql:3 ERROR:  column "nothing" does not exist']);
  });

  it('ends at a bail out', async () => {
    const result = await run('SELECT plan(1);', "SELECT 'Bail out! no data';", 'SELECT pg_sleep(600), pass();');
    assert.deepEqual([result.status, result.headlines], ['errored', ['t/test.sql:2 Bail out! no data']]);
  });

  it('reads past the rows that a debug run shows', async () => {
    const result = await run("SELECT plan(1200); SELECT isnt(n, 1100, 'row ' || n) FROM generate_series(1, 1200) n;");
    assert.deepEqual(result.headlines, ['t/test.sql:1 row 1100']);
  });

  it('is rolled back, whatever it says', async () => {
    const body = "INSERT INTO pets VALUES ('Rex'); SELECT plan(1); SELECT isnt_empty('TABLE pets');";
    for (const script of [body, `BEGIN; ${body} COMMIT;`, `COMMIT; ${body} END;`, `ROLLBACK; ${body}`]) {
      assert.equal((await run(script)).status, 'passed');
    }
    for (const ending of ['DO $$ BEGIN COMMIT; END $$;', "PREPARE TRANSACTION 'x';"]) {
      assert.match((await run(body, ending)).headlines[0], /:2 A test runs in one transaction that is rolled back/);
    }
    assert.deepEqual(await pets(), []);
  });

  it('can be cancelled, and does not then count as passed', async () => {
    const abort = new AbortController();
    const script = lines(
      "INSERT INTO pets VALUES ('Rex'); SELECT plan(2); SELECT pass();",
      "DO $$ BEGIN RAISE NOTICE 'asleep'; PERFORM pg_sleep(600); END $$;",
    );
    const print = (text: string) => text.includes('asleep') && abort.abort();
    const result = await runOne(database.url, script, { signal: abort.signal, print });
    assert.deepEqual([result.status, result.lines, await pets()], ['skipped', { 1: 'passed' }, []]);
  });

  it('reports a lost connection', async () => {
    const result = await run('SELECT plan(1); SELECT pass();', 'SELECT pg_terminate_backend(pg_backend_pid());');
    assert.equal(result.status, 'errored');
    assert.match(result.headlines[0], /connection to the server was lost/);
  });

  it("takes psql's settings, includes and variables", async () => {
    const result = await runOne(database.url, {
      'db/test/setup.sql': lines(
        ...['\\unset ECHO', '\\set QUIET 1', '\\pset format unaligned', '\\set ON_ERROR_STOP true', '\\timing off'],
        ...["\\set pet 'O''Malley \\\\ ' the_cat", '\\set table pets', '\\set folder more', 'BEGIN -- no semicolon'],
      ),
      'db/test/more/pets.psql': lines('INSERT INTO :"table" VALUES (:\'pet\');', 'SELECT fail();', '\\q', 'nonsense'),
      'db/test/pets.pg': lines(
        '\\i test/setup.sql',
        'SELECT plan(4);',
        '\\ir :folder/pets.psql',
        "SELECT is(name, 'O''Malley \\ the_cat') FROM :table;",
        "SELECT is(':table'::text, ':' || 'table'), is((ARRAY[1, 2])[1:unset], ARRAY[2]) FROM (SELECT 1 AS unset) s;",
        'SELECT * FROM finish();',
      ),
    });
    assert.deepEqual(result.lines, { 4: 'passed', 5: 'failed' });
    assert.deepEqual(
      result.problems.map(({ at, have }) => [at, have]),
      [
        ['db/test/pets.pg:5', '{1}'],
        ['db/test/more/pets.psql:2', undefined],
      ],
    );
  });

  it('is refused before it runs for what psql alone can do', async () => {
    const refusals: [string, RegExp][] = [
      ['\\i absent.sql', /^t\/test.sql:2 There is no file "absent.sql" to include/],
      ['\\ir test.sql', /^t\/test.sql:2 Includes nest more than 16 deep/],
      ['\\ir .', /^t\/test.sql:2 Cannot read .* It is not a file/],
      ['\\set now `date`', /^t\/test.sql:2 Backquotes run a shell command/],
      [`\\set a x\n${'\\set a :a:a:a:a\n'.repeat(30)}`, /^t\/test.sql:12 The variables here come to more than 1 MB/],
      ['SELECT 1 AS one \\gset', /^t\/test.sql:2 `\\gset` is a psql meta-command that pgstep does not run/],
    ];
    for (const [line, expected] of refusals) {
      const result = await run('SELECT plan(1); SELECT pass();', line);
      assert.deepEqual([result.status, result.lines], ['errored', {}]);
      assert.match(result.headlines[0], expected);
    }
  });

  it('gives the same in any encoding, line ending and letter case', async () => {
    const text = lines('\\set QUIET 1', 'Select PLAN(1);', '', "SELECT IS(chr(233), 'è', 'café crème');", '');
    const windows = text.replaceAll('\n', '\r\n');
    const saved = [
      `\uFEFF${windows}`,
      text.replaceAll('\n', '\r'),
      iconv.encode(windows, 'utf16le', { addBOM: true }),
      iconv.encode(windows, 'utf16be'),
      iconv.encode(windows, 'windows1252'),
    ];
    for (const content of saved) {
      const { headlines, problems } = await runOne(database.url, { 'T.SQL': content });
      assert.deepEqual([headlines, problems[0].have, problems[0].want], [['T.SQL:4 café crème'], 'é', 'è']);
    }
  });
});

describe('a database without pgTAP', () => {
  const script = 'SELECT plan(1); SELECT pass();';
  let database: TestDatabase;
  before(async () => (database = await createDatabase({ extension: false })));

  it('has it for the length of a test, such as the example', async () => {
    const example = (name: string) => readFileSync(join(examplesDirectory, name), 'utf8');
    await database.query(example('billing.sql'));
    const result = await runOne(database.url, example('tests/billing.sql'));
    assert.deepEqual(Object.values(result.lines), ['passed', 'passed', 'failed', 'passed']);
    assert.deepEqual([result.problems[0].have, result.problems[0].want], ['405.00', '410.00']);
    assert.equal((await runOne(database.url, `CREATE EXTENSION pgtap; ${script}`)).status, 'passed');
    assert.equal((await database.query("SELECT FROM pg_extension WHERE extname = 'pgtap'")).rowCount, 0);
  });

  it('says who can create it, to a role that cannot', async () => {
    const { headlines } = await runOne(await database.urlFor('tester'), script);
    assert.match(headlines[0], /lacks pgTAP.*Have an administrator run `CREATE EXTENSION pgtap`/);
  });

  it('finds it in a schema that is not on the path', async () => {
    await database.query('CREATE SCHEMA "Tap"; CREATE EXTENSION pgtap SCHEMA "Tap"');
    assert.equal((await runOne(database.url, script)).status, 'passed');
  });

  it('names the package, where the server has none', async () => {
    const bare = await createDatabase({ extension: false });
    await bare.query(`
      CREATE OR REPLACE VIEW pg_catalog.pg_available_extensions AS
      ${(await bare.query("SELECT rtrim(pg_get_viewdef('pg_available_extensions'), ';') AS text")).rows[0].text}
      WHERE e.name <> 'pgtap'`);
    assert.match((await runOne(bare.url, script)).headlines[0], /not installed on this server.*postgresql-\d+-pgtap/);
  });
});
