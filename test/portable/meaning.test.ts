import assert from 'node:assert/strict';
import { launchAsDev, plainDatabase, steppedOver } from './stage';

const petTests = `
  CREATE TABLE pets (id integer PRIMARY KEY, name text NOT NULL);
  INSERT INTO pets VALUES (1, 'Rex'), (2, 'Tom');
  CREATE FUNCTION test_pets() RETURNS SETOF text LANGUAGE plpgsql AS $$
  BEGIN
    RETURN NEXT columns_are('pets', ARRAY['id', 'age']);
    RETURN NEXT is(ARRAY[1, 2], ARRAY[1, 3], 'fails on purpose');
    RETURN NEXT throws_ok('INSERT INTO pets VALUES (1, ''Dup'')', '23505');
    RETURN NEXT lives_ok('SELECT 1 / 0');
    RETURN NEXT results_eq('SELECT name FROM pets ORDER BY id', ARRAY['Rex', 'Max']);
    RETURN NEXT bag_eq('SELECT id FROM pets', ARRAY[2, 3]); -- @last
  END $$;
  CREATE FUNCTION test_that_dies() RETURNS SETOF text LANGUAGE plpgsql AS $$ BEGIN RAISE 'on purpose'; END $$;`;

describe('Under the portable engine', () => {
  it('owner, grants, SECURITY DEFINER and SET clauses keep their effect', async () => {
    const database = await plainDatabase();
    await database.urlFor('lead');
    const run = await launchAsDev(
      { sql: 'SELECT f(); SET ROLE other; SELECT f()', connection: await database.urlFor('lead') },
      `CREATE FUNCTION f() RETURNS text LANGUAGE plpgsql SECURITY DEFINER SET work_mem = '77MB' SET search_path = '' AS $$
       DECLARE seen text := concat_ws(' ', current_user, current_setting('work_mem'), current_setting('search_path'));
       BEGIN
         RETURN seen; -- @return
       END $$;
       REVOKE ALL ON FUNCTION f FROM public;`,
      { database, setup: 'GRANT dev, other TO lead' },
    );
    assert.deepEqual(await run.localsAt('return'), { seen: `'dev 77MB ""'` });
    assert.match((await run.finish()).output, /permission denied for function f/);
  });

  it('IMMUTABLE, STABLE and PARALLEL SAFE routines stop, and stay what they are', async () => {
    const run = await launchAsDev(
      {
        sql: `SELECT set_config(name, 'on', true) FROM pg_settings WHERE name IN ('force_parallel_mode', 'debug_parallel_query');
              SELECT twice(n) FROM t;
              CREATE INDEX ON t (twice(n));
              INSERT INTO t VALUES (5), (6) RETURNING counted();
              SELECT writes()`,
      },
      `CREATE TABLE t AS SELECT 1 AS n;
       CREATE FUNCTION twice(n integer) RETURNS integer LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
       BEGIN
         RETURN 2 * n; -- @immutable
       END $$;
       CREATE FUNCTION counted() RETURNS bigint LANGUAGE plpgsql STABLE AS $$
       BEGIN
         RETURN (SELECT count(*) FROM t); -- @stable
       END $$;
       CREATE FUNCTION writes() RETURNS void LANGUAGE plpgsql STABLE AS $$ BEGIN DELETE FROM t; END $$;`,
    );
    await run.runTo('immutable');
    await run.runTo('stable');
    const { results, output } = await run.finish();
    assert.deepEqual([results[1].rows, results[3].rows], [[['2']], [['1'], ['1']]]);
    assert.match(output, /DELETE is not allowed in a non-volatile function/);
  });

  it("the user's locks, settings and handlers do not disturb the debugger, nor it them", async () => {
    const run = await launchAsDev(
      { sql: 'SELECT f(); RESET ALL; SELECT f()' },
      `CREATE FUNCTION f() RETURNS text LANGUAGE plpgsql AS $$
       DECLARE caught text := 'nothing'; held boolean;
       BEGIN
         PERFORM pg_advisory_lock(1), pg_advisory_lock(1, 1);
         SET client_min_messages = error;
         BEGIN
           RAISE NOTICE 'unheard'; -- @quiet
           held := pg_advisory_unlock(1);
           PERFORM pg_advisory_unlock_all();
           RESET ALL; -- @unlocked
           RAISE NOTICE 'heard'; -- @reset
         EXCEPTION WHEN OTHERS OR query_canceled THEN
           caught := SQLERRM;
         END;
         RETURN caught || ' ' || held;
       END $$;`,
    );
    await run.breakAt('quiet', 'unlocked', 'reset');
    for (const marker of ['quiet', 'unlocked', 'reset', 'quiet', 'unlocked', 'reset']) {
      assert.equal(await run.continue(), marker);
      await assert.rejects(run.evaluate('1 / 0'), /division by zero/);
    }
    const { rows, output } = await run.finish();
    assert.deepEqual(rows, [['nothing true']]);
    assert.deepEqual(output.match(/^(NOTICE|INFO|WARNING).*/gm), ['NOTICE:  heard', 'NOTICE:  heard']);
  });

  it('DISCARD TEMP, in a script or in a body, drops what the user made and nothing else', async () => {
    const run = await launchAsDev(
      { sql: 'SELECT f(); DISCARD TEMP; SELECT f()' },
      `CREATE FUNCTION f() RETURNS text LANGUAGE plpgsql AS $$
       BEGIN
         CREATE TEMP TABLE t (id serial);
         CREATE TEMP VIEW v AS TABLE t;
         CREATE FUNCTION pg_temp.g(t) RETURNS integer LANGUAGE sql AS 'SELECT 1';
         DISCARD TEMP;
         RETURN concat(to_regclass('t'), to_regclass('v'), to_regproc('pg_temp.g')); -- @return
       END $$;`,
    );
    await run.runTo('return');
    await run.runTo('return');
    const { rows, output } = await run.finish();
    assert.deepEqual(rows, [['']]);
    assert.doesNotMatch(output, /NOTICE/);
  });

  for (const transaction of ['rollback', 'commit']) {
    it(`an error reads as in a plain run, in a run set to ${transaction}`, async () => {
      const sql = 'DO $$ BEGIN\n CALL app.outermost(); END $$';
      const run = await launchAsDev(
        { sql, transaction },
        `CREATE SCHEMA app;
         CREATE FUNCTION divide(n integer) RETURNS integer LANGUAGE plpgsql AS $$
         BEGIN
           RETURN 1 / n; -- @divide
         END $$;
         CREATE PROCEDURE app.outermost() LANGUAGE plpgsql AS $$
         BEGIN
           DO 'BEGIN
             PERFORM divide(1) + public.divide(n) FROM generate_series(0, 0) n;
           END';
         END $$;`,
      );
      const plain = await run.database.query(sql).catch((error) => error);
      await run.runTo('divide');
      assert.equal((await run.stack()).length, 4);
      const { outcome, output } = await run.finish();
      assert.deepEqual([outcome.error.message, outcome.error.context], [plain.message, plain.where]);
      assert.doesNotMatch(output, /pg_temp|pgstep_/);
    });
  }

  it('a cancel that lands at a stop names only the line that was stopped at', async () => {
    const run = await launchAsDev(
      { routine: 'f', stopOnEntry: true },
      'CREATE FUNCTION f() RETURNS integer LANGUAGE plpgsql AS $$ BEGIN\n RETURN 1; END $$',
    );
    await run.start();
    await run.database.query('SELECT pg_cancel_backend($1)', [run.threadId]);
    assert.match((await run.ended()).outcome.error.context, /^PL\/pgSQL function f\(\) line 2 at [^\n]*$/);
  });

  it("another role's routine is debugged as a copy, or stepped over with one line", async () => {
    const theirs = `
      CREATE FUNCTION definer() RETURNS text LANGUAGE plpgsql SECURITY DEFINER AS $$
      BEGIN
        RETURN current_user; -- @definer
      END $$;
      CREATE FUNCTION invoker() RETURNS text LANGUAGE plpgsql AS $$
      BEGIN
        RETURN current_user || ' ' || definer(); -- @invoker
      END $$;`;
    const run = await launchAsDev({ sql: 'SELECT invoker(); SELECT invoker()' }, '', {
      setup: `SET ROLE other; ${theirs} RESET ROLE`,
      files: { 'theirs.sql': theirs },
    });
    await run.breakAt('definer', 'invoker');
    assert.deepEqual([await run.continue(), await run.continue()], ['invoker', 'invoker']);
    const { results, output } = await run.finish();
    assert.deepEqual([results[1].columns[0].name, results[1].rows], ['invoker', [['dev other']]]);
    assert.equal(steppedOver(output).length, 1);
    assert.match(output, /Stepping over `public.definer\(\)`: .*SECURITY DEFINER.*connect as other/);
  });

  for (const owner of ['dev', 'other']) {
    it(`pgTAP gives the plain run's output when its routines are ${owner === 'dev' ? 'all replaced' : 'copied'}`, async () => {
      const database = await plainDatabase();
      await database.query(`CREATE EXTENSION pgtap;
        DO $$ DECLARE f regprocedure; BEGIN
          FOR f IN SELECT oid FROM pg_proc WHERE oid >= 16384 LOOP EXECUTE format('ALTER ROUTINE %s OWNER TO ${owner}', f); END LOOP;
        END $$`);
      const sql = "SELECT * FROM runtests('public'::name, '^test_')";
      const run = await launchAsDev({ sql }, petTests, { database });
      const plain = await database.connect('dev');
      await plain.query('BEGIN');
      const { rows } = await plain.query({ text: sql, rowMode: 'array' });
      await plain.query('ROLLBACK');

      const inPlpgsql = `FROM pg_proc WHERE proowner = 'dev'::regrole AND prolang = (SELECT oid FROM pg_language WHERE lanname = 'plpgsql')`;
      const routines = (await database.query(`SELECT oid::regprocedure::text AS name ${inPlpgsql}`)).rows;
      const breakpoints = routines.map(({ name }) => ({ name, condition: 'false' }));
      await run.client.request('setFunctionBreakpoints', { breakpoints });
      await run.runTo('last');
      assert.ok((await run.stack()).every(({ source }) => source));
      assert.deepEqual((await database.query(`SELECT proname ${inPlpgsql} AND xmax::text = '0'`)).rows, []);
      assert.deepEqual((await run.finish()).rows, rows);
    });
  }
});
