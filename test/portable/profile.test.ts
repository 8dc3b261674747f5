import assert from 'node:assert/strict';
import { lineTimings } from '../../src/profile/lines';
import type { Profile } from '../../src/profile/profile';
import type { Fixture } from '../support/debuggee';
import { launchAsDev, routinesOf } from './stage';

/** Profiles as a plain role, and checks that the catalog is left as it was. */
async function profiled(attributes: object, schema: string, fixture?: Fixture) {
  const run = await launchAsDev({ profile: true, noDebug: true, ...attributes }, schema, fixture);
  const finished = await run.finish();
  assert.deepEqual(await routinesOf(run.database), run.before);
  const [profile, ...more]: Profile[] = run.client.bodies('pgstep/profile');
  assert.deepEqual(more, []);
  const nameOf = (index: number) => profile.routines[index].routine.name ?? 'DO';
  const pathOf = (index: number): string => {
    const { parent, routine } = profile.paths[index];
    return (parent === undefined ? '' : `${pathOf(parent)} > `) + nameOf(routine);
  };
  const lines = (name: string) => lineTimings(profile.routines.find((_, index) => nameOf(index) === name)!);
  return {
    ...finished,
    profile,
    database: run.database,
    lines,
    hits: (name: string) => lines(name).map(({ hits }) => hits),
    paths: Object.fromEntries(profile.paths.map(({ calls }, index) => [pathOf(index), calls])),
  };
}

const define = (head: string, body: string) => `CREATE ${head} LANGUAGE plpgsql AS $$ ${body} $$;\n`;
const one = define('FUNCTION one() RETURNS integer', 'BEGIN\n RETURN 1; END');

describe('A profile on the portable engine', () => {
  it('outlasts rollbacks, READ ONLY, RESET ALL, DISCARD and another role, and leaves lastval() alone', async () => {
    const sql = `
      SELECT nextval('s'), one(); SELECT lastval();
      BEGIN; SELECT one(); ROLLBACK;
      BEGIN READ ONLY; SELECT one(); ROLLBACK;
      SAVEPOINT a; SELECT count(one()) FROM generate_series(1, 100); ROLLBACK TO a;
      RESET ALL; DISCARD SEQUENCES; SELECT one();
      DISCARD TEMP; SELECT resets(); SELECT definer(); SELECT one() / 0`;
    const schema = `CREATE SEQUENCE s START 41; ${one}
      ${define('FUNCTION resets() RETURNS integer', 'BEGIN RESET ALL; DISCARD TEMP; RETURN one(); END')}`;
    const setup = `CREATE FUNCTION definer() RETURNS integer LANGUAGE sql SECURITY DEFINER AS 'SELECT public.one()'
      SET search_path = ''; ALTER FUNCTION definer OWNER TO other; SET check_function_bodies = on`;
    const run = await profiled({ sql }, schema, { setup: `SET check_function_bodies = off; ${setup}` });
    assert.match(run.output, /division by zero/);
    assert.deepEqual(run.results[1].rows, [['41']]);
    assert.deepEqual(run.paths, { one: 106, resets: 1, 'resets > one': 1 });
    assert.deepEqual(run.profile.warnings, []);
  });

  it('follows a procedure that commits and rolls back', async () => {
    const body = `BEGIN
      FOR i IN 1..4 LOOP
        INSERT INTO t VALUES (i);
        IF i % 2 = 0 THEN COMMIT; ELSE ROLLBACK; END IF;
        PERFORM one();
      END LOOP;
      RAISE 'at last';
    END`;
    const schema = `CREATE TABLE t (n integer); ${one} ${define('PROCEDURE batch()', body)}`;
    const run = await profiled({ sql: 'CALL batch()', transaction: 'commit' }, schema);
    assert.deepEqual(run.hits('batch'), [1, 1, 4, 4, 4, 1]);
    assert.deepEqual(run.paths, { batch: 1, 'batch > one': 4 });
    assert.deepEqual((await run.database.query('TABLE t')).rows, [{ n: 2 }, { n: 4 }]);
  });

  it('gives time to the RETURN, the caller or the loop query that took it', async () => {
    const nap = 'length(pg_sleep(0.03)::text)';
    const caller = `DECLARE r record; BEGIN
      PERFORM one(), ${nap};
      PERFORM slow(), ${nap};
      FOR r IN SELECT CASE WHEN n = 20 THEN ${nap} END FROM generate_series(1, 20) n LOOP
        CONTINUE WHEN true;
      END LOOP;
    END`;
    const slow = define('FUNCTION slow() RETURNS integer', `BEGIN\n RETURN ${nap}; END`);
    const run = await profiled({ routine: 'caller' }, one + slow + define('FUNCTION caller() RETURNS void', caller));
    const napped = [...run.lines('caller').slice(1, 4), run.lines('slow')[1]].map(({ selfMs }) => selfMs >= 29);
    assert.deepEqual(napped, [true, true, true, true]);
  });

  it('returns every kind of value as a plain run does, and quotes a failed RETURN as it was written', async () => {
    const returns = [
      ['date', "'2020-02-03'"],
      ['integer', 'NULL'],
      ['bigint', 'count(*) FROM generate_series(1, 3)'],
      ['integer', 'one() AS n'],
      ['integer', 'one() n'],
      ['integer', 'one() + 1 n'],
      ['required', 'one()::required'],
      ['boolean', 'one() IS NULL'],
      ['boolean', 'one() IS DISTINCT FROM 2'],
      ['record', "ROW(one(), 'a')"],
      ['pair', "(one(), 'a'::text)"],
      ['pair', '(SELECT p FROM pair p)'],
      ['integer[]', 'ARRAY(SELECT one())'],
      ['text', 'int4out(one())'],
      ['integer', '(SELECT one() / 0)'],
    ];
    const schema = returns.map(([type, value], n) =>
      define(`FUNCTION f${n}() RETURNS ${type}`, `BEGIN RETURN ${value}; END`),
    );
    const script = returns.map((_, n) => `SELECT f${n}()::text`);
    const run = await profiled(
      { sql: script.join(';') },
      `CREATE DOMAIN required AS int NOT NULL; CREATE TABLE pair (n int, t text); ${one} ${schema.join('')}`,
    );
    const plain = [];
    for (const text of script.slice(0, -1)) plain.push([Object.values((await run.database.query(text)).rows[0])]);
    assert.deepEqual(
      run.results.map(({ rows }) => rows),
      plain,
    );
    const { where } = await run.database.query(script.at(-1)!).catch((error) => error);
    assert.ok(run.output.includes(where.split('\n')[0]) && !run.output.includes('pgstep_'), run.output);
  });

  it('keeps paths apart when code that it cannot measure catches the errors, and names that code', async () => {
    const attempt = 'BEGIN EXECUTE command; EXCEPTION WHEN OTHERS THEN NULL; END';
    const setup = `${define('FUNCTION attempt(command text) RETURNS void SECURITY DEFINER', attempt)}
      ALTER FUNCTION attempt OWNER TO other`;
    const schema = `${one} ${define('FUNCTION fails() RETURNS integer', 'BEGIN RETURN one() / 0; END')}
      ${define('FUNCTION main() RETURNS void', "BEGIN PERFORM attempt('SELECT fails()'), one(); END")}`;
    const run = await profiled({ routine: 'main' }, schema, { setup });
    assert.deepEqual(run.paths, { main: 1, 'main > fails': 1, 'main > fails > one': 1, 'main > one': 1 });
    assert.match(
      run.profile.warnings.join(),
      /^Not measured: `public.attempt\(text\)`.*SECURITY DEFINER.*connect as other/,
    );
  });

  it('counts deep and mutual recursion once', async () => {
    const schema = `${one}
      ${define('FUNCTION ping(n integer) RETURNS integer', 'BEGIN RETURN one() + pong(n); END')}
      ${define('FUNCTION pong(n integer) RETURNS integer', 'BEGIN IF n = 0 THEN RETURN 0; END IF; RETURN ping(n - 1); END')}`;
    const run = await profiled({ sql: 'SELECT ping(270)' }, schema);
    assert.deepEqual(run.paths, { ping: 271, 'ping > one': 271, 'ping > pong': 271 });
    assert.ok(Math.abs(run.lines('ping')[0].totalMs - run.profile.durationMs) < 1e-6);
  });

  it('loses and repeats no mark when it is stopped in a busy loop', async () => {
    const body = `DECLARE n integer := 0; BEGIN
      LOOP
        n := n + one();
        IF n = 1000 THEN RAISE NOTICE 'under way'; END IF;
      END LOOP; END`;
    const run = await launchAsDev({ sql: `DO $$ ${body} $$`, profile: true, noDebug: true }, one);
    await run.go();
    await run.waitForOutput(/under way/);
    await run.client.request('terminate');
    await run.ended();
    const { routines, warnings }: Profile = run.client.bodies('pgstep/profile')[0];
    const [, , assignments, tests] = routines[0].statements.map(({ hits }) => hits);
    const calls = routines[1].statements[0].hits;
    assert.ok(
      tests >= 1000 && tests <= calls && calls <= assignments && assignments <= tests + 1,
      `${[assignments, calls, tests]}`,
    );
    assert.deepEqual(warnings, []);
  });

  it('is sent, with a warning, when the backend is ended', async () => {
    const sql = 'SELECT one(); SELECT pg_terminate_backend(pg_backend_pid())';
    const run = await profiled({ sql }, one);
    assert.deepEqual(run.hits('one'), [1, 1]);
    assert.match(run.profile.warnings.join(), /could not be read/);
  });

  it("reaches the test functions that pgTAP's runtests finds by itself", async () => {
    const test = define('FUNCTION test_one() RETURNS SETOF text', 'BEGIN\n RETURN NEXT is(one(), 1); END');
    const run = await profiled({ sql: 'SELECT * FROM runtests()' }, one + test, { setup: 'CREATE EXTENSION pgtap' });
    assert.deepEqual(
      [run.hits('test_one'), run.hits('one')],
      [
        [1, 1],
        [1, 1],
      ],
    );
  });
});
