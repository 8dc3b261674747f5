import assert from 'node:assert/strict';
import { setStage, type Session, type Stage } from './stage';

const SCHEMA = `
  CREATE TABLE secrets AS SELECT 'hunter2' AS secret;
  ALTER TABLE secrets OWNER TO :owner;
  CREATE TABLE notes (note text);
  GRANT ALL ON notes TO :app;
  CREATE FUNCTION jot() RETURNS boolean LANGUAGE sql AS $$ INSERT INTO notes VALUES ('a') RETURNING false $$;
  CREATE FUNCTION owners_only(text) RETURNS boolean LANGUAGE plpgsql IMMUTABLE AS $$ BEGIN RETURN false; END $$;
  ALTER FUNCTION owners_only OWNER TO :owner;
  REVOKE ALL ON FUNCTION owners_only FROM PUBLIC;

  CREATE FUNCTION echo(word text) RETURNS text LANGUAGE plpgsql AS $$ BEGIN RETURN word; END $$;
  CREATE FUNCTION app_echo(word text) RETURNS text LANGUAGE plpgsql SECURITY DEFINER AS $$ BEGIN RETURN word; END $$;
  ALTER FUNCTION app_echo OWNER TO :app;
  CREATE FUNCTION vault() RETURNS text LANGUAGE plpgsql SECURITY DEFINER AS $$
  DECLARE secret text := echo('hunter2');
  BEGIN
    secret := app_echo('opened');
    RETURN secret;
  END $$;
  ALTER FUNCTION vault OWNER TO :owner;

  CREATE FUNCTION sql_leak() RETURNS integer LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog
  AS $$ SELECT secret::integer FROM public.secrets $$;
  ALTER FUNCTION sql_leak OWNER TO :owner;
  CREATE FUNCTION leak() RETURNS integer LANGUAGE plpgsql SECURITY DEFINER AS $$ BEGIN RETURN sql_leak(); END $$;
  ALTER FUNCTION leak OWNER TO :owner;
  CREATE FUNCTION attempt(call text) RETURNS text LANGUAGE plpgsql AS $$
  BEGIN
    EXECUTE 'SELECT ' || call;
  EXCEPTION WHEN OTHERS THEN
    RETURN SQLSTATE;
  END $$;`;

const at = (name: string, rest: object) => ({ routine: { name }, ...rest });

describe('privileges of breakpoints that run SQL', () => {
  let stage: Stage;
  let app: Session;
  const listening = async (role: string, ...breakpoints: object[]) =>
    (await (await stage.connect(role)).listenAt()).breakWhen(...breakpoints);

  before(async () => (stage = await setStage(SCHEMA)));
  beforeEach(async () => (app = await stage.connect('app')));
  afterEach(async () => {
    await stage.clear();
    await stage.run('GRANT :app TO :dev');
  });

  describe('a condition', () => {
    // Wherever it is evaluated, it fails, and so stops.
    const tripwire = { condition: 'word::integer > 0' };

    it("is not evaluated in another role's session or routine", async () => {
      const dev = await listening('dev', at('echo', tripwire), at('vault', tripwire));
      await dev.misses(await stage.connect('other'), "echo('a')");
      await dev.misses(app, 'vault()');
      assert.match((await dev.catches(app, "echo('a')")).stop.conditionProblem!, /invalid input syntax/);
    });

    it('is not evaluated after a REVOKE', async () => {
      const dev = await listening('dev', at('echo', { condition: "word <> 'a' AND word::integer > 0" }));
      await app.rows('BEGIN');
      await dev.misses(app, "echo('a')");
      await stage.run('REVOKE :app FROM :dev');
      await dev.misses(app, "echo('b')");
    });

    for (const [condition, problem] of [
      ["(TABLE secrets) = 'hunter2'", /permission denied for table secrets/],
      ['jot()', /read-only transaction/],
      ["set_config('role', 'none', false) = ''", /cannot set parameter "role"/],
    ] as const) {
      it(`cannot do ${condition}, even for a superuser`, async () => {
        const superuser = await listening('postgres', at('echo', { condition }));
        assert.match((await superuser.catches(app, "echo('a')")).stop.conditionProblem!, problem);
      });
    }

    it('does not carry the rights of one frame to the next', async () => {
      const superuser = await listening('postgres', at('echo', { condition: 'owners_only(word)' }));
      const { stop } = await superuser.catches(app, 'echo(vault())');
      assert.equal(await superuser.watch(stop, 'word'), 'opened');
      assert.match(stop.conditionProblem!, /permission denied for function owners_only/);
    });
  });

  describe('a logpoint', () => {
    it("says nothing of another role's session or routine", async () => {
      const dev = await listening('dev', at('echo', { log: ['', 'word'] }), at('vault', { log: ['', 'secret'] }));
      assert.deepEqual((await dev.overhears(await stage.connect('other'), "echo('a')")).logged, []);
      assert.deepEqual((await dev.overhears(app, 'echo(vault())')).logged, ['opened']);
    });

    it("runs as the frame's user, and cannot write", async () => {
      const log = ['', 'current_user', ' ', '(TABLE secrets)', ' ', 'jot()'];
      const { logged } = await (await listening('postgres', at('echo', { log }))).overhears(app, "echo('a')");
      assert.deepEqual(logged, [
        `${stage.role('app')} <permission denied for table secrets> <cannot execute INSERT in a read-only transaction>`,
      ]);
    });

    it('counts only the hits that its debugger may see', async () => {
      const dev = await listening('dev', at('echo', { log: ['', 'word'], hits: { from: 1, to: 1 } }));
      assert.deepEqual((await dev.overhears(app, 'echo(vault())')).logged, ['opened']);
    });
  });

  describe("a data breakpoint in another role's frame", () => {
    for (const [role, event] of [
      ['dev', 'released'],
      ['postgres', 'stopped'],
    ]) {
      it(`${event === 'stopped' ? 'works' : 'is ignored'} for ${role}`, async () => {
        const session = await listening(role, at('app_echo', {}));
        const { stop } = await session.catches(app, 'vault()');
        // Frames are numbered as they begin: vault, echo, app_echo.
        await session.breakWhen({ data: { pid: app.pid, frameId: stop.frames[0].id! - 2, path: [1] } });
        assert.equal((await session.value('pgstep_resume($1)', app.pid)).event, event);
      });
    }
  });

  describe('an error', () => {
    it('does not stop where it was raised with the rights of another role', async () => {
      const dev = await listening('dev', { errors: 'all' });
      assert.equal(await dev.misses(app, "attempt('leak()')"), '22P02');
      assert.equal(await dev.misses(app, "attempt('sql_leak()')"), '22P02');
      await dev.catches(app, "attempt('1 / 0')");
    });

    it('in a SECURITY DEFINER SQL function leaves the frame its own user and search_path', async () => {
      const superuser = await listening('postgres', { errors: 'all' });
      const { stop } = await superuser.catches(app, "attempt('sql_leak()')");
      assert.equal(await superuser.watch(stop, 'current_user'), stage.role('app'));
      assert.equal(await superuser.watch(stop, "current_setting('search_path')"), '"$user", public');
    });
  });
});
