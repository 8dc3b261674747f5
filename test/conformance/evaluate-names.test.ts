import assert from 'node:assert/strict';
import { debug, launch, needing, type Debuggee } from '../support/debuggee';

const inConsole = async (run: Debuggee, text: string, frame = 0) => (await run.evaluate(text, 'repl', frame)).result;
const watch = async (run: Debuggee, text: string, frame = 0) => (await run.evaluate(text, 'watch', frame)).result;

needing('evaluate').describe('names in evaluated SQL', () => {
  it('mean what they mean in the body: labels, numbers, aliases and words of PL/pgSQL', async () => {
    const run = await debug(
      `<<top>> DECLARE x int := 1; first ALIAS FOR x; second ALIAS FOR $2;
         result int := 5; value int := 6; "open" int := 7; "a""$b$" text := '$b$''\\';
       BEGIN
         PERFORM 1 / 0;
       EXCEPTION WHEN OTHERS THEN
         PERFORM 1;
         DECLARE x int := 2; BEGIN
           RETURN x; -- @here
         END;
       END`,
      { parameters: 'x int, text', launch: { args: [0, 'b'] } },
    );
    await run.runTo('here');
    assert.equal(await watch(run, 'concat(x, top.x, f.x, $1, $2, first, second)'), "'2100b1b'");
    assert.equal(await watch(run, 'concat(result, value, "open", FOUND, SQLSTATE)'), "'567t22012'");
    assert.equal(await watch(run, `"a""$b$" || $b$; END $b$`), "'$b$''\\; END '");
    for (const text of ["1; COMMIT; SELECT '", '(1', '1 /*', '1); END; BEGIN PERFORM (2']) {
      await assert.rejects(watch(run, text), /SQLSTATE 42601/, text);
    }
  });

  it("include a trigger's, and follow #variable_conflict", async () => {
    const schema = `
      CREATE TABLE orders (id int);
      CREATE FUNCTION check_order() RETURNS trigger LANGUAGE plpgsql AS $$
      #variable_conflict use_column
      DECLARE id int := 9;
      BEGIN
        RETURN NEW; -- @here
      END $$;
      CREATE TRIGGER checked AFTER INSERT ON orders FOR EACH ROW EXECUTE FUNCTION check_order('strict');`;
    const run = await launch({ sql: 'INSERT INTO orders VALUES (1)' }, { schema });
    await run.runTo('here');
    assert.equal(await watch(run, 'concat(NEW.id, OLD.id, TG_OP, TG_ARGV[0], id)'), "'1INSERTstrict9'");
    assert.equal(await watch(run, 'SELECT id FROM orders'), '1');
  });

  it("are looked up by a caller's search_path, which then leaves no trace", async () => {
    const run = await debug('BEGIN RETURN private.callee(); END', {
      schema: `
        CREATE SCHEMA private;
        CREATE TABLE private.place AS SELECT 'private' AS name;
        CREATE TABLE public.place AS SELECT 'public' AS name;
        CREATE FUNCTION private.callee() RETURNS text SET search_path = private LANGUAGE plpgsql AS $$ BEGIN
          RETURN (SELECT name FROM place); -- @here
        END $$;`,
    });
    await run.runTo('here');
    assert.equal(await watch(run, 'TABLE place', 1), "'public'");
    assert.equal(await inConsole(run, '(TABLE place)', 1), "'public'");
    assert.deepEqual((await run.finish()).rows, [['private']]);
  });

  it('keep the types, modifiers, collations and nested records of their variables', async () => {
    const run = await debug(
      `DECLARE code t.code%TYPE := 'a'; same code%TYPE; bits bit(3) := '101'; cents numeric(4, 1)[] := '{1}';
         word text COLLATE "C" := 'a'; r record; line t; big text := repeat('x', 100000);
       BEGIN
         SELECT 1 AS n, (SELECT i FROM (SELECT 'x' AS deep) i) AS inner_row INTO r;
         RETURN concat_ws(' ', code, cents, r, line, length(big)); -- @here
       END`,
      { setup: 'CREATE TABLE t (code char(3), price numeric(4, 1))' },
    );
    await run.runTo('here');
    assert.equal((await run.variable('same')).type, 'character(3)');
    assert.equal(await watch(run, 'concat(bits, pg_collation_for(word), length(big))'), `'101"C"100000'`);
    assert.deepEqual(await run.hover('coalesce(r)'), { n: '1', inner_row: { deep: "'x'" } });
    await assert.rejects(watch(run, '(line.*)'), /one expression that gives one value/);
    await run.set('code', "'bc'");
    await run.set(['cents', '[1]'], '1.26');
    await run.set(['r', 'inner_row', 'deep'], "'y z'");
    await run.set('line', "'(,1)'");
    await run.set(['line', 'price'], '2.25');
    await run.set('big', "big || 'y'");
    assert.deepEqual((await run.finish()).rows, [['bc  {1.3} (1,"(""y z"")") (,2.3) 100001']]);
  });
});

needing('evaluate').describe('statements in the Debug Console', () => {
  it('give their tags and rows', async () => {
    const run = await debug('DECLARE n int := 3; BEGIN\n RETURN 1; -- @here\n END', {
      setup: `CREATE PROCEDURE twice(INOUT a int) LANGUAGE sql AS 'SELECT a * 2';
              CREATE PROCEDURE idle(a int) LANGUAGE sql AS 'SELECT 1';`,
    });
    await run.runTo('here');
    const expected = {
      'CREATE TEMP TABLE t (a int)': /^CREATE TABLE$/,
      'CREATE UNIQUE INDEX ON t (a)': /^CREATE INDEX$/,
      'INSERT INTO t SELECT generate_series(1, n * 100) RETURNING a': /\nINSERT 0 300$/,
      'WITH few AS (SELECT n) DELETE FROM t WHERE a <= (TABLE few)': /^DELETE 3$/,
      'CREATE TEMP TABLE u AS SELECT a FROM t LIMIT n': /^CREATE TABLE AS$/,
      'TRUNCATE t; INSERT INTO t VALUES (n); SELECT a AS loop, a AS loop FROM t': /^ loop \| loop\n.*\n +3 \| +3\n/,
      'CALL twice(n + 1)': /\n 8\n/,
      'CALL idle(n)': /^CALL$/,
      'EXPLAIN SELECT FROM u WHERE a = n': /a = 3/,
      "SET work_mem = '7MB'; SHOW work_mem": /7MB/,
      'PREPARE p AS SELECT 77; EXECUTE p': / 77\n/,
      'pg_sleep(0)': /^''$/,
      'DO $$ BEGIN END $$': /^DO$/,
    };
    for (const [text, result] of Object.entries(expected)) assert.match(await inConsole(run, text), result, text);
    await assert.rejects(inConsole(run, 'SELECT 1 INTO n'), /SELECT INTO would create a table/);
  });
});
