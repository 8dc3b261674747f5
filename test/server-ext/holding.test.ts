import assert from 'node:assert/strict';
import { sharedCluster } from '../support/cluster';
import { setStage, type Session, type Stage } from './stage';

const SCHEMA = `
  CREATE FUNCTION echo(word text) RETURNS text LANGUAGE plpgsql AS $$
  BEGIN
    RETURN word;
  END $$;

  CREATE FUNCTION stubborn() RETURNS text LANGUAGE plpgsql AS $$
  BEGIN
    BEGIN PERFORM pg_sleep(600); EXCEPTION WHEN query_canceled THEN NULL; END;
    RETURN pg_sleep(600);
  END $$;`;

const ACTIVITY = `
  SELECT kind, debugger_pid, debugger_role, target_pid, routine, line, held_since <= now() AS since
    FROM pgstep_activity()`;

const WAIT_EVENT = '(SELECT ARRAY[wait_event_type, wait_event] FROM pg_stat_activity WHERE pid = $1)';

describe('a session held in the server', () => {
  let stage: Stage;
  let app: Session;
  let dev: Session;
  let superuser: Session;

  before(async () => (stage = await setStage(SCHEMA)));
  beforeEach(async () => {
    app = await stage.connect('app');
    superuser = await stage.connect('postgres');
    dev = await (await stage.connect('dev')).listenAt('echo(text)');
  });
  afterEach(() => stage.clear());

  it('is listed with its debugger and the breakpoints, until each goes', async () => {
    const row = (kind: string, rest = {}) => ({
      ...{ kind, debugger_pid: dev.pid, debugger_role: stage.role('dev') },
      ...{ target_pid: null, routine: null, line: null, since: null, ...rest },
    });
    const armed = [row('debugger'), row('breakpoint', { routine: 'public.echo' })];
    assert.deepEqual(await superuser.rows(ACTIVITY), armed);

    const { stop, result } = await dev.catches(app, "echo('a')");
    const held = row('held', { target_pid: app.pid, routine: 'public.echo(pg_catalog.text)', line: 3, since: true });
    assert.deepEqual(await superuser.rows(ACTIVITY), [...armed, held]);
    assert.deepEqual(
      await superuser.rows('TABLE pgstep_activity'),
      await superuser.rows('SELECT * FROM pgstep_activity()'),
    );

    await dev.resume(stop);
    await result;
    assert.deepEqual(await superuser.rows(ACTIVITY), armed);
    await dev.value('pgstep_close()');
    assert.deepEqual(await superuser.rows(ACTIVITY), []);
  });

  it("is listed only for those with its debugger's privileges", async () => {
    await dev.catches(app, "echo('a')");
    assert.equal((await (await stage.connect('dev')).rows(ACTIVITY)).length, 3);
    assert.deepEqual(await (await stage.connect('peer')).rows(ACTIVITY), []);
  });

  it("is listed in the debugger's own session, which can still run PL/pgSQL", async () => {
    await dev.catches(app, "echo('a')");
    assert.equal((await dev.rows(ACTIVITY)).length, 3);
    assert.equal(await dev.value("echo('b')"), 'b');
  });

  it('shows a wait event', async () => {
    const name = (await sharedCluster()).major >= 17 ? 'PgstepHeld' : 'Extension';
    const { stop, result } = await dev.catches(app, "echo('a')");
    await superuser.until(`${WAIT_EVENT} = $2`, app.pid, ['Extension', name]);
    await dev.resume(stop);
    await result;
    assert.notEqual((await superuser.value(WAIT_EVENT, app.pid))[0], 'Extension');
  });

  it('takes no command that was meant for a stop since cancelled', async () => {
    const { result } = await dev.catches(app, "echo('a')");
    await superuser.value('pg_cancel_backend($1)', app.pid);
    await assert.rejects(result, { code: '57014' });
    const second = app.value("echo('b')");
    second.catch(() => undefined);
    await superuser.until("EXISTS (SELECT FROM pgstep_activity WHERE kind = 'held')");
    // Each attempt reads what has come, so a later one finds the new stop queued and not yet seen.
    for (let attempt = 0; attempt < 50; attempt++) {
      await assert.rejects(dev.value("pgstep_set_value($1, 0, '{0}', 'NULL')", app.pid), { code: '55000' });
    }
    await dev.resume(await dev.nextStop());
    assert.equal(await second, 'b');
  });

  it('runs on when its debugger goes during an expression that swallows a cancel', async () => {
    const { stop, result } = await dev.catches(app, "echo('a')");
    const refusal = assert.rejects(dev.assign(stop, 'word', 'stubborn()'), { code: '57P01' });
    await superuser.until(`(${WAIT_EVENT})[2] = 'PgSleep'`, app.pid);
    await superuser.value('pg_terminate_backend($1)', dev.pid);
    await refusal;
    assert.equal(await result, 'a');
  });
});
