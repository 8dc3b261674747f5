import assert from 'node:assert/strict';
import type pg from 'pg';
import { setStage, type Session, type Stage } from './stage';

const SCHEMA = `
  CREATE SCHEMA other;
  GRANT ALL ON SCHEMA public, other TO :app;
  CREATE TABLE notes (note text);
  GRANT ALL ON notes TO :app;

  CREATE FUNCTION echo(word text) RETURNS text LANGUAGE plpgsql AS $$ BEGIN RETURN word; END $$;
  CREATE FUNCTION stable_echo(word text) RETURNS text LANGUAGE plpgsql STABLE AS $$ BEGIN RETURN word; END $$;
  CREATE FUNCTION divide(n integer) RETURNS integer LANGUAGE plpgsql AS $$ BEGIN RETURN 1 / n; END $$;
  CREATE FUNCTION jot() RETURNS text LANGUAGE sql AS $$ INSERT INTO notes VALUES ('a') RETURNING note $$;
  CREATE FUNCTION note_count() RETURNS bigint LANGUAGE sql STABLE AS $$ SELECT count(*) FROM notes $$;
  CREATE FUNCTION grab() RETURNS boolean LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_advisory_lock(1); RETURN true; END $$;
  CREATE FUNCTION liar(text) RETURNS boolean LANGUAGE plpgsql IMMUTABLE
  AS $$ BEGIN RETURN set_config('application_name', $1, false) = ''; END $$;
  CREATE FUNCTION wanted(text) RETURNS boolean LANGUAGE sql IMMUTABLE AS $$ SELECT $1 = 'never' $$;
  ALTER FUNCTION wanted OWNER TO :app;
  CREATE FUNCTION other.wanted(text) RETURNS boolean LANGUAGE sql IMMUTABLE AS $$ SELECT true $$;

  CREATE FUNCTION first_row() RETURNS integer LANGUAGE plpgsql AS $$
  DECLARE c CURSOR FOR SELECT generate_series(1, 3); n integer;
  BEGIN
    OPEN c;
    FETCH c INTO n;
    RETURN n;
  END $$;

  CREATE FUNCTION misreturn(early boolean) RETURNS integer LANGUAGE plpgsql AS $$
  BEGIN
    IF early THEN RETURN 'x' || echo('y'); END IF;
    RETURN 'z'::text;
  END $$;

  CREATE FUNCTION throw(code text) RETURNS void LANGUAGE plpgsql AS $$ BEGIN RAISE USING ERRCODE = code; END $$;

  CREATE FUNCTION tidy_up() RETURNS void LANGUAGE plpgsql AS $$
  BEGIN
    PERFORM divide(0);
  EXCEPTION WHEN OTHERS THEN
    BEGIN PERFORM 'x'::text::integer; EXCEPTION WHEN OTHERS THEN END;
    RAISE;
  END $$;`;

const at = (name: string, rest: object = {}) => ({ routine: { name }, ...rest });

describe('SQL that the debugger runs in the server', () => {
  let stage: Stage;
  let app: Session;
  let dev: Session;

  before(async () => (stage = await setStage(SCHEMA)));
  beforeEach(async () => {
    app = await stage.connect('app');
    dev = await (await stage.connect('dev')).listenAt('echo(text)');
  });
  afterEach(() => stage.clear());

  describe('a watch', () => {
    it('takes no session lock, even through a function, while the console may', async () => {
      const locks = "(SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid())";
      const { stop } = await dev.catches(app, "echo('a')");
      await assert.rejects(dev.watch(stop, 'grab()'), { code: '25006' });
      assert.equal(await dev.watch(stop, locks), '0');
      await dev.execute(stop, 'SELECT grab()');
      assert.equal(await dev.watch(stop, locks), '1');
    });

    it('that fails in a routine does not change the context of its later errors', async () => {
      const contextOf = (error: pg.DatabaseError) => error.where;
      const call = "divide(length(echo('')))";
      const { stop, result } = await dev.catches(app, call);
      await assert.rejects(dev.watch(stop, 'divide(0)'), { code: '22012' });
      await dev.resume(stop);
      assert.equal(await result.catch(contextOf), 'PL/pgSQL function divide(integer) line 1 at RETURN');
    });

    it('does not move a cursor', async () => {
      await dev.breakWhen(at('first_row', { line: 5 }));
      const { stop, result } = await dev.catches(app, 'first_row()');
      await assert.rejects(dev.watch(stop, "cursor_to_xml(c, 1, false, false, '')"), { code: '25006' });
      await dev.resume(stop);
      assert.equal(await result, 1);
    });
  });

  describe('the console', () => {
    it('keeps its session after a DISCARD ALL, which is refused', async () => {
      const { stop, result } = await dev.catches(app, "echo('a')");
      await assert.rejects(dev.execute(stop, 'DISCARD ALL'), { code: '25001' });
      await dev.assign(stop, 'word', "'b'");
      await dev.resume(stop);
      assert.equal(await result, 'b');
    });

    it('lets the call run on if the debugger goes while notices are sent', async () => {
      const { result } = await dev.catches(app, "echo('a')");
      const sql = "DO $$ BEGIN LOOP RAISE NOTICE '%', repeat('x', 1000000); END LOOP; END $$";
      const refusal = assert.rejects(dev.value('pgstep_execute($1, 0, $2)', app.pid, sql), { code: '57P01' });
      const superuser = await stage.connect('postgres');
      await superuser.until(
        "(SELECT state = 'active' AND wait_event IS NULL FROM pg_stat_activity WHERE pid = $1)",
        app.pid,
      );
      await superuser.value('pg_terminate_backend($1)', dev.pid);
      await refusal;
      assert.equal(await result, 'a');
    });
  });

  describe('a condition', () => {
    it('that takes too long stops, and says so', async () => {
      await dev.breakWhen(at('echo', { condition: 'pg_sleep(600) IS NULL' }));
      const { stop, result } = await dev.catches(app, "echo('a')");
      assert.match(stop.conditionProblem!, /took more than 2 seconds/);
      await dev.resume(stop);
      assert.equal(await result, 'a');
    });

    it('does not hide the statement_timeout of the call', async () => {
      await dev.breakWhen(at('echo', { condition: 'pg_sleep(600) IS NULL' }));
      await app.rows('SET statement_timeout = 50');
      await assert.rejects(dev.misses(app, "echo('a')"), /statement timeout/);
    });

    it('leaves no setting behind through a function that only claims to be immutable', async () => {
      await dev.breakWhen(at('echo', { condition: 'liar(word)' }));
      await dev.misses(app, "echo('a')");
      assert.equal(await app.value("current_setting('application_name')"), '');
    });

    it('sees what a STABLE routine sees', async () => {
      await dev.breakWhen(at('stable_echo', { condition: 'note_count() > 0' }));
      await app.rows('BEGIN');
      await dev.misses(app, 'stable_echo(jot())');
      await dev.catches(app, "stable_echo('a')");
    });

    for (const [what, change] of [
      ['a new search_path', 'SET search_path = other, public'],
      ['a replaced function', "CREATE OR REPLACE FUNCTION wanted(text) RETURNS boolean LANGUAGE sql AS 'SELECT true'"],
    ]) {
      it(`follows ${what} within a transaction`, async () => {
        await dev.breakWhen(at('echo', { condition: 'wanted(word)' }));
        await app.rows('BEGIN');
        await dev.misses(app, "echo('a')");
        await app.rows(change);
        assert.equal((await dev.catches(app, "echo('a')")).stop.conditionProblem, undefined);
      });
    }
  });

  describe('an error stop', () => {
    it('leaves every field of the error as it was', async () => {
      const fields = (error: pg.DatabaseError) => ({ ...error, message: error.message });
      const call = 'divide(0)';
      const plain = await app.value(call).catch(fields);
      await dev.breakWhen({ errors: 'uncaught' });
      const { stop, result } = await dev.catches(app, call);
      await dev.resume(stop);
      assert.deepEqual(await result.catch(fields), plain);
    });

    it('is on the RETURN whose value cannot be converted', async () => {
      await dev.breakWhen({ errors: 'uncaught' });
      for (const [early, line] of [
        [true, 3],
        [false, 4],
      ]) {
        const { stop, result } = await dev.catches(app, `misreturn(${early})`);
        assert.equal(stop.frames[0].line, line);
        await dev.resume(stop);
        await assert.rejects(result, { code: '22P02' });
      }
    });

    it('comes for both SQLSTATEs of a name that has two, and for only one of a code', async () => {
      await dev.breakWhen({ errors: 'all', sqlstates: ['null_value_not_allowed', '2F002'] });
      await assert.rejects(dev.misses(app, "throw('38002')"), { code: '38002' });
      await dev.catches(app, "throw('39004')");
    });

    it('refuses to write even to a temporary table', async () => {
      await app.rows('CREATE TEMP TABLE jottings (id integer)');
      await dev.breakWhen({ errors: 'uncaught' });
      const { stop } = await dev.catches(app, 'divide(0)');
      for (const sql of [
        'INSERT INTO jottings VALUES (1)',
        'WITH gone AS (DELETE FROM jottings RETURNING id) TABLE gone',
      ]) {
        await assert.rejects(dev.execute(stop, sql), { code: '25006', hint: /only reading/ });
      }
    });

    it('comes once, although the handler meets another error before it raises the first again', async () => {
      await dev.breakWhen({ errors: 'all', sqlstates: ['division_by_zero'] });
      const { result } = await dev.catches(app, 'tidy_up()');
      assert.equal((await dev.value('pgstep_resume($1)', app.pid)).event, 'released');
      await assert.rejects(result, { code: '22012' });
    });

    it('comes for an error that is raised again, although the handler has stopped at another', async () => {
      await dev.breakWhen({ errors: 'all', sqlstates: ['invalid_text_representation'] }, { errors: 'uncaught' });
      const { stop } = await dev.catches(app, 'tidy_up()');
      assert.equal((await dev.step(stop, 'continue')).error?.sqlstate, '22012');
    });
  });
});
