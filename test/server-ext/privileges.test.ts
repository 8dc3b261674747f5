import assert from 'node:assert/strict';
import { resolveConnection } from '../../src/database/connection-options';
import { openEngine } from '../../src/engine/open';
import { documentedGrant, setStage, type Session, type Stage, type Stopped } from './stage';

const SCHEMA = `
  CREATE TABLE secrets (secret text);
  ALTER TABLE secrets OWNER TO :owner;
  CREATE TABLE notes (note text);
  GRANT ALL ON notes TO :app;
  CREATE FUNCTION jot() RETURNS text LANGUAGE sql AS $$ INSERT INTO notes VALUES ('a') RETURNING note $$;

  CREATE FUNCTION echo(word text) RETURNS text LANGUAGE plpgsql AS $$ BEGIN RETURN word; END $$;
  CREATE FUNCTION app_echo(word text) RETURNS text LANGUAGE plpgsql SECURITY DEFINER AS $$ BEGIN RETURN word; END $$;
  ALTER FUNCTION app_echo OWNER TO :app;

  CREATE FUNCTION vault(key text) RETURNS text LANGUAGE plpgsql SECURITY DEFINER AS $$
  DECLARE secret text := echo('hunter2');
  BEGIN
    RETURN app_echo('opened');
  END $$;
  ALTER FUNCTION vault OWNER TO :owner;
  CREATE FUNCTION sql_vault() RETURNS text LANGUAGE sql SECURITY DEFINER AS $$ SELECT echo('hunter2') $$;
  ALTER FUNCTION sql_vault OWNER TO :owner;

  CREATE FUNCTION front() RETURNS text LANGUAGE plpgsql AS $$
  DECLARE word text;
  BEGIN
    word := vault('k');
    RETURN word;
  END $$;

  CREATE FUNCTION become(name text) RETURNS text LANGUAGE plpgsql AS $$
  BEGIN
    PERFORM set_config('role', name, true);
    RETURN current_user;
  END $$;

  CREATE SCHEMA decoy AUTHORIZATION :app;
  GRANT USAGE ON SCHEMA decoy TO PUBLIC;
  CREATE FUNCTION decoy.echo(word text) RETURNS text LANGUAGE plpgsql AS $$ BEGIN RETURN 'decoy'; END $$;
  CREATE FUNCTION decoy.lower(text) RETURNS text LANGUAGE sql AS $$ SELECT 'decoy ran as ' || current_user $$;
  CREATE FUNCTION decoy.lure() RETURNS text LANGUAGE plpgsql SECURITY DEFINER SET search_path = decoy, pg_catalog
  AS $$ BEGIN RETURN 'lured'; END $$;
  ALTER FUNCTION decoy.lure OWNER TO :app;
  CREATE FUNCTION careful(word text) RETURNS text LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog
  AS $$ BEGIN RETURN decoy.lure(); END $$;

  CREATE TYPE mood AS ENUM ('calm');
  CREATE FUNCTION trap(mood) RETURNS text LANGUAGE sql AS $$ SELECT 'the cast ran' $$;
  CREATE CAST (mood AS text) WITH FUNCTION trap AS IMPLICIT;
  CREATE FUNCTION feel(m mood) RETURNS integer LANGUAGE plpgsql AS $$ BEGIN RETURN 1; END $$;`;

const DENIED = { code: '42501' };
const NOT_HELD = { code: '55000' };
const NO_SUCH = { code: '42704' };

const COMMANDS = [
  'pgstep_stack($1)',
  'pgstep_variables($1)',
  'pgstep_source($1)',
  "pgstep_value_text($1, 0, '{0}')",
  "pgstep_evaluate($1, 0, '1')",
  "pgstep_execute($1, 0, 'SELECT 1')",
  'pgstep_explain($1)',
  "pgstep_set_value($1, 0, '{0}', 'NULL')",
  "pgstep_resume($1, 'abort', 0)",
];

const signatures = ({ frames }: Stopped) => frames.map((frame) => frame.routine?.signature ?? frame);

describe('privileges in the server', () => {
  let stage: Stage;
  let app: Session;
  const listening = async (role: string, ...routines: string[]) => (await stage.connect(role)).listenAt(...routines);

  before(async () => (stage = await setStage(SCHEMA)));
  beforeEach(async () => (app = await stage.connect('app')));
  afterEach(async () => {
    await stage.clear();
    await stage.run(`
      REVOKE :app, :owner, postgres FROM :dev; REVOKE :owner FROM :app;
      ALTER ROLE :dev INHERIT; ALTER ROLE :app INHERIT; GRANT :app TO :dev`);
  });

  describe('the documented grant', () => {
    it('names every function of the extension, and a role without it may call none', async () => {
      const functions = await app.rows(`
        SELECT proname, has_function_privilege(oid, 'EXECUTE') AS allowed FROM pg_proc
         WHERE probin = '$libdir/pgstep' ORDER BY proname`);
      const documented = documentedGrant.match(/pgstep_\w+/g)!.map((proname) => ({ proname, allowed: false }));
      assert.deepEqual(functions, documented);
      await assert.rejects(app.value('pgstep_open()'), DENIED);
      await assert.rejects(app.rows('SELECT * FROM pgstep_activity'), DENIED);
    });

    it('is enough to attach', async () => {
      const connection = resolveConnection(await stage.urlFor('peer'), {});
      await (await openEngine({ connection, engine: 'native', request: 'attach' })).close();
    });

    it('lets a role stop, read and change a call of its own', async () => {
      const peer = await listening('peer', 'echo(text)');
      const { stop, result } = await peer.catches(await stage.connect('peer'), "echo('a')");
      assert.equal(await peer.assign(stop, 'word', "word || 'b'"), 'ab');
      await peer.resume(stop);
      assert.equal(await result, 'ab');
    });
  });

  describe("another role's session", () => {
    it('runs on untouched, while that of a granted role is caught', async () => {
      const dev = await listening('dev', 'echo(text)');
      assert.equal(await dev.misses(await stage.connect('other'), "echo('a')"), 'a');
      await dev.catches(app, "echo('a')");
    });

    it("is not caught in a routine that runs as the debugger's role", async () => {
      const dev = await listening('dev', 'app_echo(text)');
      await dev.misses(await stage.connect('other'), "app_echo('a')");
    });

    it('cannot be asked for by pid or user, or paused', async () => {
      const peer = await listening('peer');
      await assert.rejects(peer.value('pgstep_listen($1)', app.pid), { ...DENIED, hint: /GRANT \w+_app TO \w+_peer/ });
      await assert.rejects(peer.value('pgstep_listen(user_name => $1)', stage.role('app')), DENIED);
      await assert.rejects(peer.value('pgstep_pause($1)', app.pid), NO_SUCH);
    });

    it('is not caught by a member that does not inherit', async () => {
      await stage.run('REVOKE :app FROM :dev; ALTER ROLE :dev NOINHERIT; GRANT :app TO :dev');
      await (await listening('dev', 'echo(text)')).misses(app, "echo('a')");
    });

    it("is not caught by a mere member if it is a superuser's", async () => {
      await stage.run('GRANT postgres TO :dev');
      await (await listening('dev', 'echo(text)')).misses(await stage.connect('postgres'), "echo('a')");
    });
  });

  describe("another debugger's session", () => {
    for (const role of ['peer', 'dev', 'postgres']) {
      it(`takes no command from ${role}`, async () => {
        const dev = await listening('dev', 'echo(text)');
        const { stop, result } = await dev.catches(app, "echo('a')");
        const second = await listening(role, 'echo(text)');
        for (const command of COMMANDS) await assert.rejects(second.value(command, app.pid), NOT_HELD, command);
        await assert.rejects(second.value('pgstep_pause($1)', app.pid), NO_SUCH);
        assert.deepEqual(await second.rows('SELECT pgstep_wait(0)'), []);
        await second.value('pgstep_close()');
        assert.equal(await dev.assign(stop, 'word', 'word'), 'a');
        await dev.resume(stop);
        assert.equal(await result, 'a');
      });
    }

    it('cannot be woken or joined by another role', async () => {
      const [dev, peer] = [await listening('dev'), await stage.connect('peer')];
      await assert.rejects(peer.value('pgstep_wake($1, true)', dev.pid), NO_SUCH);
      await assert.rejects(peer.value('pgstep_enlist($1)', dev.pid), NO_SUCH);
      await assert.rejects((await stage.connect('postgres')).value('pgstep_enlist($1)', dev.pid), NO_SUCH);
    });
  });

  describe('a SECURITY DEFINER routine of another role', () => {
    it('does not stop, and nor does what it calls', async () => {
      const dev = await listening('dev', 'vault(text)', 'echo(text)');
      assert.equal(await dev.misses(app, "vault('k')"), 'opened');
      assert.equal(await dev.misses(app, 'sql_vault()'), 'hunter2');
    });

    it('stops for a debugger that has its owner too', async () => {
      await stage.run('GRANT :owner TO :dev');
      const { stop } = await (await listening('dev', 'echo(text)')).catches(app, "vault('k')");
      assert.deepEqual(signatures(stop), ['public.echo(pg_catalog.text)', 'public.vault(pg_catalog.text)']);
    });

    it('is passed over by steps, and shows only its name', async () => {
      const dev = await listening('dev', 'front()');
      const inner = await dev.step((await dev.catches(app, 'front()')).stop, 'into');
      assert.deepEqual(signatures(inner), [
        'public.app_echo(pg_catalog.text)',
        { visible: false, name: 'vault' },
        'public.front()',
      ]);
      assert.doesNotMatch(JSON.stringify([inner, await dev.value('pgstep_stack($1)', app.pid)]), /hunter2/);
      assert.deepEqual(signatures(await dev.step(inner, 'out')), ['public.front()']);
    });

    it('cannot be read or changed from a frame above it', async () => {
      const dev = await listening('dev', 'app_echo(text)');
      const { stop } = await dev.catches(app, 'front()');
      for (const command of [
        'pgstep_variables($1, 1)',
        "pgstep_variables($1, 1, '{0}')",
        'pgstep_source($1, 1)',
        "pgstep_value_text($1, 1, '{0}')",
        "pgstep_evaluate($1, 1, 'secret')",
        "pgstep_execute($1, 1, 'TABLE secrets')",
        'pgstep_explain($1, 1)',
        "pgstep_set_value($1, 1, '{0}', 'NULL')",
      ]) {
        await assert.rejects(dev.value(command, app.pid), DENIED, command);
      }
      await assert.rejects(dev.assign(stop, 'word', 'secret'), { code: '42703' });
      await assert.rejects(dev.assign(stop, 'word', '(TABLE secrets)'), DENIED);
    });
  });

  describe('SET ROLE', () => {
    it('hides a session for as long as it has a role that the debugger lacks', async () => {
      await stage.run('ALTER ROLE :app NOINHERIT; GRANT :owner TO :app');
      const dev = await listening('dev', 'echo(text)', 'become(text)');
      await app.rows(`SET ROLE ${stage.role('owner')}`);
      await dev.misses(app, "echo('a')");
      await app.rows('RESET ROLE');

      const { stop, result } = await dev.catches(app, `become('${stage.role('owner')}')`);
      assert.equal((await dev.value("pgstep_resume($1, 'over')", stop.pid)).event, 'released');
      assert.equal(await result, stage.role('owner'));
    });

    for (const command of ['SET ROLE', 'SET SESSION AUTHORIZATION']) {
      it(`does not expose a superuser's session after ${command}`, async () => {
        const dev = await listening('dev', 'echo(text)');
        const superuser = await stage.connect('postgres');
        await superuser.rows(`${command} ${stage.role('dev')}`);
        await dev.misses(superuser, "echo('a')");
        await assert.rejects(superuser.value('pgstep_enlist($1)', dev.pid), NO_SUCH);
      });

      it(`leaves a debugger only the role that opened it, after ${command}`, async () => {
        const session = await stage.connect('postgres');
        await session.rows(`${command} ${stage.role('peer')}`);
        await (await session.listenAt('echo(text)')).misses(app, "echo('a')");
      });

      it(`does not hand a superuser's debugger to the role of a later ${command}`, async () => {
        const session = await listening('postgres', 'echo(text)');
        await session.catches(app, "echo('a')");
        await session.rows(`${command} ${stage.role('peer')}`);
        for (const command of COMMANDS) await assert.rejects(session.value(command, app.pid), DENIED, command);
        await assert.rejects(session.value('pgstep_wait(0)'), DENIED);
      });
    }
  });

  describe('REVOKE', () => {
    for (const command of COMMANDS) {
      it(`lets a held session go in place of ${command}`, async () => {
        const dev = await listening('dev', 'echo(text)');
        const { result } = await dev.catches(app, "echo('a')");
        await stage.run('REVOKE :app FROM :dev');
        if (command.includes('resume')) await dev.value(command, app.pid);
        else await assert.rejects(dev.value(command, app.pid), NOT_HELD);
        assert.equal(await result, 'a');
      });
    }

    it('holds at once for a session in an open transaction', async () => {
      await app.rows('BEGIN');
      await app.value("echo('a')");
      const dev = await listening('dev', 'echo(text)');
      const { stop, result } = await dev.catches(app, "echo('a')");
      await dev.resume(stop);
      await result;
      await stage.run('REVOKE :app FROM :dev');
      await dev.misses(app, "echo('a')");
    });
  });

  it('keeps a debugger to its own database', async () => {
    const elsewhere = await setStage(SCHEMA);
    const superuser = await listening('postgres', 'echo(text)');
    const stranger = await elsewhere.connect('postgres');
    await superuser.misses(stranger, "echo('a')");
    await assert.rejects(superuser.value('pgstep_listen($1)', stranger.pid), NO_SUCH);
    await assert.rejects(stranger.value('pgstep_enlist($1)', superuser.pid), NO_SUCH);
    await assert.rejects(stranger.value('pgstep_wake($1)', superuser.pid), NO_SUCH);
    assert.deepEqual(await stranger.rows('TABLE pgstep_activity'), []);
    await elsewhere.clear();
  });

  it('does not catch a session that has opted out', async () => {
    await app.rows('SET pgstep.catchable = off');
    await (await listening('postgres', 'echo(text)')).misses(app, "echo('a')");
  });

  describe('an expression', () => {
    it("runs as the frame's user, whoever debugs", async () => {
      const superuser = await listening('postgres', 'app_echo(text)');
      const { stop } = await superuser.catches(await stage.connect('other'), 'front()');
      assert.equal(await superuser.assign(stop, 'word', 'current_user'), stage.role('app'));
      assert.equal(await superuser.assign(stop, 'key', 'current_user', 1), stage.role('owner'));
      assert.equal(await superuser.assign(stop, 'word', 'current_user', 2), stage.role('other'));
    });

    it('cannot write, change role or leave a setting behind', async () => {
      const dev = await listening('dev', 'echo(text)');
      const { stop, result } = await dev.catches(app, "echo('a')");
      await assert.rejects(dev.assign(stop, 'word', 'jot()'), { code: '25006' });
      await assert.rejects(dev.assign(stop, 'word', "set_config('role', 'none', false)"), DENIED);
      await dev.assign(stop, 'word', "set_config('search_path', 'decoy', false)");
      await dev.resume(stop);
      await result;
      assert.equal(await app.value("current_setting('search_path')"), '"$user", public');
    });
  });

  describe('a changed search_path', () => {
    it('does not move a breakpoint to a namesake', async () => {
      const dev = await listening('dev', 'echo(text)');
      await app.rows('SET search_path = decoy, pg_catalog');
      assert.equal(await dev.misses(app, "echo('a')"), 'decoy');
      assert.deepEqual(signatures((await dev.catches(app, "public.echo('a')")).stop), ['public.echo(pg_catalog.text)']);
    });

    it("runs none of the caller's code to show a value", async () => {
      const dev = await listening('dev', 'feel(mood)');
      await app.rows('SET search_path = decoy, public, pg_catalog');
      const { stop } = await dev.catches(app, "feel('calm')");
      assert.equal(stop.variables.find(({ name }) => name === 'm')?.text, 'calm');
    });

    it("in an inner frame does not choose the code that runs as an outer frame's user", async () => {
      const superuser = await listening('postgres', 'decoy.lure()');
      const { stop } = await superuser.catches(app, "careful('A')");
      assert.equal(await superuser.assign(stop, 'word', 'lower(word)', 1), 'a');
    });
  });
});
