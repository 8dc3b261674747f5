import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { builtCli, emptyFolder, startNode } from '../cli/pgstep';
import { createDatabase } from '../support/cluster';
import { engine, needing } from '../support/debuggee';

const schema = `CREATE FUNCTION sign_of(n integer, zero text DEFAULT 'zero') RETURNS text LANGUAGE plpgsql AS $$
BEGIN
  IF n > 0 THEN
    RETURN 'plus';
  ELSIF n < 0 THEN
    RETURN 'minus';
  END IF;
  RETURN zero;
END $$;
CREATE FUNCTION unused() RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  RAISE NOTICE 'under way';
  PERFORM pg_sleep(600);
END $$;
`;

const pets = `
  CREATE EXTENSION pgtap;
  CREATE TABLE pets (id integer PRIMARY KEY, name text NOT NULL);
  INSERT INTO pets VALUES (1, 'Rex'), (2, 'Tom');
  CREATE SCHEMA checks;
  CREATE FUNCTION checks.test_pets() RETURNS SETOF text LANGUAGE plpgsql AS $$
  BEGIN
    FOR i IN -1..3 LOOP
      RETURN NEXT is(sign_of(i), 'plus');
    END LOOP;
    RETURN NEXT col_not_null('pets', 'name');
    RETURN NEXT throws_ok('INSERT INTO pets VALUES (1, ''Dup'')', '23505');
    RETURN NEXT lives_ok('SELECT sign_of(0)');
    RETURN NEXT results_eq('SELECT name FROM pets ORDER BY id', ARRAY['Rex', 'Tom']);
  END $$;
  CREATE FUNCTION checks.test_that_dies() RETURNS SETOF text LANGUAGE plpgsql AS $$
  BEGIN
    RAISE 'died on purpose';
  END $$;`;

needing('profile').describe('pgstep profile', () => {
  let database;
  let folder: string;
  before(async () => {
    database = await createDatabase();
    await database.query(schema);
    folder = emptyFolder();
    writeFileSync(join(folder, 'schema.sql'), `\uFEFF${schema.replaceAll('\n', '\r\n')}`);
  });

  const start = (...args: string[]) =>
    startNode([builtCli, 'profile', '--connection', database.url, '--engine', engine, ...args], {}, folder);
  const profile = (...args: string[]) => start(...args).finished;

  it('prints the slowest lines, and each routine with its hits', async () => {
    const { code, stdout } = await profile('SELECT sign_of(n) FROM generate_series(0, 2) n');
    assert.equal(code, 0);
    assert.match(
      stdout,
      /^[\d.]+ .s in PL\/pgSQL\. Reached 4 of 5 statements and 2 of 3 branches\.\n\nSlowest lines\n/,
    );
    assert.match(stdout, /% +schema\.sql:3 +IF n > 0 THEN/);
    assert.match(stdout, /^public\.sign_of\(integer,text\) in schema\.sql$/m);
    assert.match(stdout, /^ +4 +2 .* RETURN 'plus';\n +6 +0 +- +- +- +RETURN 'minus';$/m);
  });

  it('gives JSON alone on standard output, also after a notice and an error', async () => {
    const sql = "SELECT sign_of(1);\nDO $$ BEGIN RAISE NOTICE 'hello'; RAISE 'broken'; END $$";
    const { code, stdout, stderr } = await profile(sql, '--format', 'json');
    const { lines } = JSON.parse(stdout).routines.find(({ signature }) => signature === 'public.sign_of(integer,text)');
    assert.deepEqual(Object.keys(lines[0]), ['line', 'hits', 'selfMs', 'totalMs', 'maxMs']);
    assert.deepEqual(
      lines.map(({ line, hits }) => `${line}: ${hits}`),
      ['2: 1', '3: 1', '4: 1', '6: 0', '8: 0'],
    );
    assert.match(stderr, /NOTICE: {2}hello\nERROR: {2}broken/);
    assert.equal(code, 1);
  });

  it('adds up several files as lcov, with the routines that none of them reached', async () => {
    writeFileSync(join(folder, 'a.sql'), 'BEGIN; SELECT sign_of(1); ROLLBACK;');
    writeFileSync(join(folder, 'b.sql'), Buffer.from('\uFEFFSELECT sign_of(2), sign_of(0);', 'utf16le'));
    const { code, stdout } = await profile('--format', 'lcov', '--output', 'lcov.info', '--file', 'a.sql', 'b.sql');
    assert.deepEqual([code, stdout], [0, '']);
    assert.deepEqual(readFileSync(join(folder, 'lcov.info'), 'utf8').split('\n'), [
      ...['TN:', 'SF:schema.sql', 'FN:1,public.sign_of(integer;text)', 'FN:10,unused()'],
      ...['FNDA:3,public.sign_of(integer;text)', 'FNDA:0,unused()', 'FNF:2', 'FNH:1'],
      ...['BRDA:3,1,0,2', 'BRDA:3,1,1,0', 'BRDA:3,1,2,1', 'BRF:3', 'BRH:2'],
      ...['DA:2,3', 'DA:3,3', 'DA:4,2', 'DA:6,0', 'DA:8,1', 'DA:11,0', 'DA:12,0', 'DA:13,0', 'LF:8', 'LH:4'],
      ...['end_of_record', ''],
    ]);
  });

  it("follows psql's includes and variables in a file", async () => {
    writeFileSync(join(folder, 'setup.psql'), '\\set number 5\n');
    writeFileSync(join(folder, 'c.sql'), '\\ir setup.psql\nSELECT sign_of(:number);');
    assert.match((await profile('--format', 'lcov', '--file', 'c.sql')).stdout, /^DA:4,1$/m);
    writeFileSync(join(folder, 'c.sql'), 'SELECT 1;\n\\i absent.psql\n');
    assert.match((await profile('--file', 'c.sql')).stderr, /c\.sql, line 2: There is no file "absent\.psql"/);
  });

  it('reports what it has on Ctrl-C', async () => {
    const run = start('SELECT unused()', '--format', 'json');
    await new Promise((resolve) => run.child.stderr.on('data', (text) => /under way/.test(text) && resolve(text)));
    run.pressCtrlC();
    const { code, stdout } = await run.finished;
    assert.deepEqual([code, JSON.parse(stdout).routines[0].lines[1].hits], [130, 1]);
  });

  it('names what is wrong with its arguments', async () => {
    assert.match((await profile(' ')).stderr, /There is no SQL to profile/);
    assert.match((await profile('SELECT 1', '--file', 'a.sql')).stderr, /either SQL or --file/);
    assert.match((await profile('--file', 'absent.sql')).stderr, /absent\.sql.*no such file/);
  });

  it("counts the hits of a pgTAP run as plpgsql_check's profiler does", async () => {
    const sql = "SELECT * FROM runtests('checks'::name)";
    await database.query(pets);
    const { routines } = JSON.parse((await profile(sql, '--format', 'json')).stdout);

    const peer = await database.connect();
    await peer.query("BEGIN; CREATE EXTENSION plpgsql_check; LOAD 'plpgsql_check'; SET plpgsql_check.profiler = on");
    await peer.query(sql);
    let compared = 0;
    // plpgsql_check cannot report on a polymorphic routine.
    for (const { signature, lines } of routines.filter(({ signature }) => !/[(,]any/.test(signature))) {
      const { rows } = await peer.query(
        `SELECT lineno AS line, coalesce(max(exec_stmts), 0)::int AS hits
           FROM plpgsql_profiler_function_statements_tb($1::regprocedure) WHERE lineno > 0 GROUP BY 1 ORDER BY 1`,
        [signature],
      );
      assert.deepEqual(
        lines.map(({ line, hits }) => ({ line, hits })),
        rows,
        signature,
      );
      compared += rows.length;
    }
    await peer.query('ROLLBACK');
    assert.ok(compared > (engine === 'native' ? 150 : 10), `Only ${compared} lines`);
  });
});
