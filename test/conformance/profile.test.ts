import assert from 'node:assert/strict';
import { lineTimings, placedLine } from '../../src/profile/lines';
import type { Profile } from '../../src/profile/profile';
import { createDatabase } from '../support/cluster';
import { can, debug, launch, needing, onlyOn, type Debuggee } from '../support/debuggee';

function profileOf(run: Debuggee): Profile {
  const profiles = run.client.bodies('pgstep/profile');
  assert.equal(profiles.length, 1, run.output);
  return profiles[0];
}

/** The figures of the line that has this marker. */
function at(run: Debuggee, marker: string) {
  const { path, line } = run.locate(marker);
  for (const routine of profileOf(run).routines.filter(({ place }) => place.path === path)) {
    const timing = lineTimings(routine).find((each) => placedLine(routine, each.line) === line);
    if (timing) return { ...timing, arms: routine.statements.find((each) => each.line === timing.line)?.arms };
  }
  return assert.fail(`@${marker} is not in the profile`);
}

const hits = (run: Debuggee, ...markers: string[]) => markers.map((marker) => at(run, marker).hits);

/** Each path as its routines' names, with its calls. */
function paths({ paths, routines }: Profile) {
  const name = (index: number): string => {
    const { parent, routine } = paths[index];
    return `${parent === undefined ? '' : `${name(parent)} > `}${routines[routine].routine.name ?? 'DO'}`;
  };
  return Object.fromEntries(paths.map(({ calls }, index) => [name(index), calls]));
}

/** However busy the machine is, the server's own clock says how long the sleep really took. */
const TIMED_SLEEP = `
  DECLARE began timestamptz; total bigint := 0;
  BEGIN
    FOR i IN 1..200 LOOP
      total := total + i; -- @sum
    END LOOP;
    began := clock_timestamp(); -- @before
    PERFORM pg_sleep(0.3); -- @sleep
    RETURN extract(epoch FROM clock_timestamp() - began) * 1000; -- @after
  END`;

function assertSleepIsHottest(run: Debuggee, trueMs: number) {
  const { selfMs, maxMs } = at(run, 'sleep');
  const { durationMs, routines } = profileOf(run);
  assert.equal(Math.max(...routines.flatMap(lineTimings).map((line) => line.selfMs)), selfMs);
  assert.ok(selfMs >= 300 * 0.9 && selfMs <= trueMs * 1.1, `${selfMs} ms, truly ${trueMs}`);
  assert.ok(maxMs >= 300 * 0.9 && durationMs >= selfMs && durationMs < selfMs * 2, `${maxMs} and ${durationMs} ms`);
}

needing('profile').describe('a profile', () => {
  const profiled = { profile: true, noDebug: true };

  it('finds a sleeping line hottest, within 10% of its true time', async () => {
    const run = await debug(TIMED_SLEEP, { launch: profiled });
    const { rows } = await run.finish();
    assertSleepIsHottest(run, Number(rows[0][0]));
    assert.deepEqual(hits(run, 'sum', 'sleep'), [200, 1]);
    assert.equal(profileOf(run).timing, 'exact');
  });

  it('reaches callees and triggers, and keeps their time out of the self time of the calling line', async () => {
    const schema = `
      CREATE TABLE item (n integer);
      CREATE FUNCTION nap() RETURNS void LANGUAGE plpgsql AS $$
      BEGIN
        PERFORM pg_sleep(0.05); -- @nap
      END $$;
      CREATE FUNCTION check_item() RETURNS trigger LANGUAGE plpgsql AS $$
      BEGIN
        PERFORM nap(); -- @call
        RETURN NEW;
      END $$;
      CREATE TRIGGER check_item BEFORE INSERT ON item FOR EACH ROW EXECUTE FUNCTION check_item();`;
    const body = `
      BEGIN
        INSERT INTO item VALUES (1), (2), (3); -- @insert
        PERFORM nap();
      END`;
    const run = await debug(body, { schema, launch: profiled });
    await run.finish();
    const [insert, call, nap] = ['insert', 'call', 'nap'].map((marker) => at(run, marker));
    assert.deepEqual([insert.hits, call.hits, nap.hits], [1, 3, 4]);
    assert.ok(call.totalMs >= 145 && insert.totalMs >= call.totalMs);
    assert.ok(insert.selfMs <= insert.totalMs - call.totalMs + 0.01 && call.selfMs <= call.totalMs - 145);
    assert.ok(nap.maxMs >= 48 && nap.maxMs <= nap.totalMs - 145);
    assert.deepEqual(paths(profileOf(run)), { f: 1, 'f > check_item': 3, 'f > check_item > nap': 3, 'f > nap': 1 });
  });

  it('does not count recursion twice', async () => {
    const body = `
      BEGIN
        IF n = 0 THEN
          PERFORM pg_sleep(0.05); -- @bottom
        ELSE
          PERFORM f(n - 1); -- @again
        END IF;
      END`;
    const run = await debug(body, { parameters: 'n integer', launch: { ...profiled, args: [10] } });
    await run.finish();
    const profile = profileOf(run);
    assert.deepEqual(hits(run, 'again', 'bottom'), [10, 1]);
    assert.ok(at(run, 'again').totalMs >= 48 && at(run, 'again').totalMs <= profile.durationMs);
    const selfMs = profile.routines[0].statements.reduce((sum, statement) => sum + statement.selfMs, 0);
    assert.ok(selfMs <= profile.durationMs * 1.001, `${selfMs} of ${profile.durationMs} ms`);
    assert.deepEqual(paths(profile), { f: 11 });
  });

  it('counts and times statements that end in an error, caught or not', async () => {
    const body = `
      BEGIN
        FOR i IN 1..3 LOOP
          BEGIN
            PERFORM 1 / length(pg_sleep(0.02)::text); -- @caught
            PERFORM 1; -- @never
          EXCEPTION WHEN division_by_zero THEN
            PERFORM 2; -- @handler
          END;
        END LOOP;
        PERFORM 1 / length(pg_sleep(0.02)::text); -- @fatal
      END`;
    const run = await debug(body, { launch: profiled });
    assert.equal((await run.finish()).exitCode, 1);
    assert.deepEqual(hits(run, 'caught', 'never', 'handler', 'fatal'), [3, 0, 3, 1]);
    assert.ok(at(run, 'caught').selfMs >= 57 && at(run, 'fatal').selfMs >= 19);
  });

  it('counts the arms of IF, CASE, loops and handlers, also the empty and the unwritten', async () => {
    const body = `
      BEGIN
        FOR i IN 1..10 LOOP -- @for
          IF i <= 2 THEN -- @if
            PERFORM 1;
          ELSIF i <= 5 THEN
            PERFORM 2;
          END IF;
          CASE i % 5 -- @case
            WHEN 0 THEN NULL;
            WHEN 7 THEN PERFORM 3;
            ELSE PERFORM 4;
          END CASE;
          BEGIN -- @block
            PERFORM 1 / (i % 3);
          EXCEPTION
            WHEN unique_violation THEN NULL;
            WHEN division_by_zero THEN NULL;
          END;
        END LOOP;
        WHILE false LOOP -- @while
          PERFORM 5;
        END LOOP;
      END`;
    const run = await debug(body, { launch: profiled });
    await run.finish();
    const arms = ['for', 'if', 'case', 'block', 'while'].map((marker) => at(run, marker).arms);
    assert.deepEqual(arms, [[10], [2, 3, 5], [2, 0, 8], [0, 3], [0]]);
  });

  it('places a routine in its file, in the text from the server, or in what was launched', async () => {
    const define = (name: string) => `CREATE FUNCTION ${name}() RETURNS int LANGUAGE plpgsql AS $$
      BEGIN RETURN 1; END $$;`;
    const sql = 'SELECT 1;\nDO $$ BEGIN\n PERFORM filed() + loose(); END $$';
    const run = await launch({ sql, ...profiled }, { schema: `\n\n${define('filed')}`, setup: define('loose') });
    await run.finish();
    const places = Object.fromEntries(profileOf(run).routines.map(({ routine, place }) => [routine.signature, place]));
    assert.deepEqual(places['public.filed()'], { origin: 'file', path: run.path(), headLine: 3, lines: [3, 4] });
    assert.deepEqual(places.DO, { origin: 'launch', headLine: 2, lines: [2, 3] });
    assert.equal(places['public.loose()'].origin, 'server');
  });

  onlyOn('native').it('has a routine whose text has no form in UTF-8', async () => {
    const database = await createDatabase({ encoding: 'WIN1252' });
    const setup = String.raw`DO $do$ BEGIN EXECUTE
      E'CREATE FUNCTION legacy() RETURNS int LANGUAGE plpgsql AS $$BEGIN RETURN 7; /* \xe9\x9d */ END$$'; END $do$`;
    const run = await launch({ sql: 'SELECT legacy()', ...profiled }, { database, setup });
    await run.finish();
    const { warnings, routines } = profileOf(run);
    assert.deepEqual([warnings, routines[0]?.source.body], [[], 'BEGIN RETURN 7; /* é? */ END']);
  });

  onlyOn('native').it('is read on a server that runs what it can in parallel workers', async () => {
    const setup = `DO $$ BEGIN
      EXECUTE format('ALTER DATABASE %I SET %I = on', current_database(),
        (SELECT name FROM pg_settings WHERE name IN ('force_parallel_mode', 'debug_parallel_query')));
    END $$`;
    const run = await debug('BEGIN\nPERFORM 1; -- @only\nEND', { setup, launch: profiled });
    await run.finish();
    assert.deepEqual(hits(run, 'only'), [1]);
  });

  it('is sent for a run that is stopped midway', async () => {
    const body = `
      BEGIN
        RAISE NOTICE 'under way'; -- @first
        PERFORM pg_sleep(600);
        PERFORM 1; -- @last
      END`;
    const run = await debug(body, { launch: profiled });
    await run.go();
    await run.waitForOutput(/under way/);
    await run.client.request('terminate');
    await run.ended();
    assert.deepEqual(hits(run, 'first', 'last'), [1, 0]);
  });

  it('is not sent with "profile": false, nor by default without debugging', async () => {
    for (const attributes of [{ profile: false }, { noDebug: true }]) {
      const run = await debug('BEGIN PERFORM 1; END', { launch: attributes });
      await run.finish();
      assert.deepEqual(run.client.bodies('pgstep/profile'), []);
    }
  });

  if (can.profileWhileDebugging) {
    for (const [kind, attributes] of Object.entries({ 'every debug run': {}, '"profile": true': { profile: true } })) {
      it(`of ${kind} leaves out a long pause, and the SQL that ran in it`, async () => {
        const schema =
          'CREATE FUNCTION nap() RETURNS int LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_sleep(0.7); RETURN 1; END $$;';
        const run = await debug(TIMED_SLEEP, { schema, launch: attributes });
        await run.runTo('before');
        await run.evaluate('SELECT nap()', 'repl');
        const { rows } = await run.finish();
        assertSleepIsHottest(run, Number(rows[0][0]));
        assert.deepEqual(hits(run, 'sum', 'before', 'after'), [200, 1, 1]);
        assert.deepEqual(paths(profileOf(run)), { f: 1 });
      });
    }
  }
});
