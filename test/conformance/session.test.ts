import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import type { Refusal } from '../support/debug-client';
import { can, launch, needing, openSession, type Debuggee } from '../support/debuggee';

const schema = `
CREATE TABLE log (n integer);
CREATE FUNCTION work(n integer DEFAULT 1, seconds integer DEFAULT 0) RETURNS integer LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO log VALUES (n);  -- @insert
  RAISE NOTICE 'inserted';
  PERFORM pg_sleep(seconds);
  RETURN (SELECT count(*) FROM log); -- @count
END $$;`;

const launchWork = (attributes = {}) => launch({ routine: 'work', ...attributes }, { schema });
const quietly = (refusal: Refusal) => !refusal.showUser;

async function assertNothingLeft({ database }: Debuggee) {
  const others = `SELECT FROM pg_stat_activity
                  WHERE datname = current_database() AND pid <> pg_backend_pid() AND backend_type = 'client backend'`;
  while ((await database.query(others)).rowCount);
  assert.deepEqual((await database.query('TABLE log')).rows, []);
}

describe('ending a session', () => {
  const states = {
    'before it starts': () => launchWork(),
    'at a breakpoint': async () => {
      const run = await launchWork();
      await run.runTo('count');
      return run;
    },
    'in a long statement': async () => {
      const run = await launchWork({ args: { seconds: 600 }, transaction: 'commit' });
      await run.go();
      await run.waitForOutput(/inserted/);
      return run;
    },
  };
  for (const [state, reach] of Object.entries(states)) {
    it(`stops ${state}, rolls back, and shows no error`, async () => {
      const run = await reach();
      await run.client.request('terminate');
      const { exitCode, output } = await run.ended();
      assert.equal(exitCode, 0);
      assert.match(output, /Stopped\. .*rolled back/i);
      assert.doesNotMatch(output, /error|cancel/i);
      await run.client.request('disconnect');
      assert.equal(await run.client.exit, 0);
      assert.equal(run.client.bodies('terminated').length, 1);
      await assertNothingLeft(run);
    });
  }

  const departures = {
    'the client disconnects': (run: Debuggee) => run.client.request('disconnect'),
    'its input closes': (run: Debuggee) => run.client.process.stdin.end(),
    'it gets SIGTERM': (run: Debuggee) => run.client.process.kill('SIGTERM'),
  };
  for (const [departure, leave] of Object.entries(departures)) {
    it(`rolls back and exits when ${departure}`, async () => {
      const run = await states['in a long statement']();
      await leave(run);
      assert.equal(await run.client.exit, 0);
      await assertNothingLeft(run);
    });
  }

  it('gives up a launch that waits for a lock', async () => {
    const run = await openSession({ schema });
    const holder = await run.database.connect();
    await holder.query('BEGIN; ALTER FUNCTION work COST 5');
    const text = schema.slice(schema.indexOf('CREATE FUNCTION')).replace('CREATE', 'CREATE OR REPLACE');
    const refused = assert.rejects(run.launch({ document: { text, offset: 0 } }), quietly);
    while (!(await run.database.query('SELECT FROM pg_locks WHERE NOT granted')).rowCount);
    await run.client.request('disconnect');
    await refused;
    await holder.end();
    await assertNothingLeft(run);
  });

  needing('signalsWhileHeld').it('says so when the backend is terminated under it', async () => {
    const run = await states['at a breakpoint']();
    await run.database.query('SELECT pg_terminate_backend($1)', [run.threadId]);
    const { exitCode, output } = await run.ended();
    assert.equal(exitCode, 1);
    assert.match(output, /administrator command/);
  });
});

describe('restart', () => {
  it('rolls back, and runs again with the same breakpoints', async () => {
    const run = await launchWork();
    await run.breakAt('count');
    await run.start();
    await run.client.request('restart');
    await run.stopped();
    assert.equal(await run.where(), 'count');
    assert.equal((await run.client.request('threads')).threads.length, 1);
    assert.deepEqual((await run.finish()).rows, [['1']]);
    assert.equal(run.client.bodies('terminated').length, 1);
  });

  it('takes new arguments', async () => {
    const run = await launchWork({ stopOnEntry: true });
    await run.start();
    const attributes = { connection: run.database.url, routine: 'work', args: [7], stopOnEntry: true };
    await run.client.request('restart', { arguments: attributes });
    await run.stopped();
    assert.equal(await run.hover('n'), '7');
  });

  it('reports a breakpoint whose file no longer matches the server', async () => {
    const run = await launchWork();
    await run.breakAt('count');
    await run.start();
    writeFileSync(run.path(), schema.replace('inserted', 'edited'));
    await run.client.request('restart');
    assert.equal((await run.client.nextEvent('breakpoint')).body.breakpoint.verified, false);
    await run.ended();
  });

  it('ends the session if the new launch fails', async () => {
    const run = await launchWork({ stopOnEntry: true });
    await run.start();
    const attributes = { connection: run.database.url, routine: 'gone' };
    await assert.rejects(run.client.request('restart', { arguments: attributes }), /gone/);
    await run.ended();
    await assertNothingLeft(run);
  });
});

describe('clients', () => {
  it('may set breakpoints and finish configuring before they launch', async () => {
    const run = await openSession({ schema });
    await run.client.nextEvent('initialized');
    const [early] = await run.breakAt('insert');
    assert.deepEqual([early.verified, early.reason], [false, 'pending']);
    await run.go();
    await run.launch({ routine: 'work' });
    const { breakpoint } = (await run.client.nextEvent('breakpoint')).body;
    assert.deepEqual([breakpoint.id, breakpoint.verified], [early.id, true]);
    assert.deepEqual((await run.stopped()).hitBreakpointIds, [early.id]);
  });

  it('may send everything without waiting for an answer', async () => {
    const run = await openSession({ schema });
    const [, [breakpoint]] = await Promise.all([run.launch({ routine: 'work' }), run.breakAt('insert'), run.go()]);
    assert.equal(breakpoint.verified, true);
    await run.stopped();
  });

  it('may count lines from 0 and name files by URI', async () => {
    const client = { linesStartAt1: false, columnsStartAt1: false, pathFormat: 'uri' };
    const run = await launch({ routine: 'work' }, { setup: schema, files: { 'my é.sql': schema }, client });
    const { path, line } = run.locate('count');
    const uri = pathToFileURL(path).href;
    const [breakpoint] = await run.setBreakpoints({ path: uri }, [line - 1]);
    assert.equal(breakpoint.line, line - 1);
    await run.go();
    await run.stopped();
    const [frame] = await run.stack();
    assert.deepEqual([frame.source!.path, frame.line, frame.column], [uri, line - 1, 0]);
  });

  it('may run without debugging', async () => {
    const run = await launchWork({ noDebug: true, stopOnEntry: true });
    await run.breakAt('insert');
    assert.deepEqual((await run.finish()).rows, [['1']]);
  });

  it('may read a routine that has no file, by reference or by path', async () => {
    const run = await launch({ routine: 'work', stopOnEntry: true }, { setup: schema });
    assert.equal(await run.start(), 'insert');
    const [{ source }] = await run.stack();
    assert.match((await run.client.request('pgstep/source', { path: source!.path })).content, /INSERT INTO log/);
  });

  it('are refused quietly when they ask about a stop that is over', async () => {
    const run = await launchWork();
    await run.runTo('insert');
    const [frame] = await run.stack();
    const [scope] = await run.scopes();
    await run.stepOver();
    await assert.rejects(run.client.request('scopes', { frameId: frame.id }), quietly);
    await assert.rejects(run.children(scope), quietly);

    await run.finish();
    await assert.rejects(run.stack(), quietly);
    for (const command of ['next', 'continue', ...(can.pause ? ['pause'] : [])])
      await run.client.request(command, { threadId: run.threadId });
    await run.client.request('terminate');
    await run.breakAt('count');
    assert.deepEqual((await run.client.request('threads')).threads, []);
  });

  it('are told of a request that is unknown or incomplete, and can go on', async () => {
    const run = await launchWork();
    await assert.rejects(run.client.request('constructor'), /does not support the request "constructor"/);
    await assert.rejects(run.client.request('setBreakpoints'), /"source"/);
    await assert.rejects(run.launch({ routine: 'work' }), /already launched/);
    assert.equal((await run.finish()).exitCode, 0);
  });

  it('are told which launch attribute is wrong, and can launch again', async () => {
    const run = await openSession({ schema });
    const mistakes: [object, RegExp][] = [
      [{}, /Give "routine", "sql" or "program"/],
      [{ routine: 'work', sql: 'SELECT 1' }, /"routine" and "sql" cannot be used together/],
      [{ routine: 'work', transaction: 'yes' }, /"transaction" must be "rollback" or "commit"/],
      [{ routine: 'work', args: '1' }, /"args" must be an object/],
      [{ sql: 'SELECT 1', args: [1] }, /Add "routine"/],
      [{ program: 'missing.sql' }, /missing\.sql: there is no such file/],
      [{ program: '.' }, /it is not a file/],
      [{ routine: 'work', cwd: run.path('missing') }, /Correct "cwd"/],
      [{ document: { text: '-- nothing', offset: 0 } }, /no SQL at the cursor/],
    ];
    for (const [attributes, message] of mistakes) await assert.rejects(run.launch(attributes), message);
    await run.launch({ routine: 'work' });
    assert.equal((await run.finish()).exitCode, 0);
  });
});

describe("an editor's unsaved text", () => {
  const text = `
    CREATE FUNCTION edited(n integer) RETURNS integer LANGUAGE plpgsql AS $$ BEGIN
      RETURN n + 1; -- @edited
    END $$;
    DO $$ BEGIN
      RAISE NOTICE 'block'; -- @block
    END $$;
    SELECT 1 / 0; -- @statement`;

  async function launchAt(marker: string, attributes = {}) {
    const run = await openSession({ files: { 'draft.sql': text } });
    await run.launch({ document: { path: run.path('draft.sql'), text, offset: text.indexOf(marker) }, ...attributes });
    return run;
  }

  for (const attributes of [{ args: [1] }, { sql: 'SELECT edited(1)' }]) {
    it(`defines the routine at the cursor for a run with ${Object.keys(attributes)}, and leaves nothing`, async () => {
      const run = await launchAt('@edited', attributes);
      await run.runTo('edited');
      assert.deepEqual((await run.finish()).rows, [['2']]);
      assert.equal((await run.database.query("SELECT to_regproc('edited') AS found")).rows[0].found, null);
    });
  }

  it('defines the routine in the schema that the file has chosen', async () => {
    const run = await openSession({ setup: 'CREATE SCHEMA billing' });
    const inBilling = `SET search_path = billing;${text}`;
    await run.launch({
      document: { text: inBilling, offset: inBilling.indexOf('@edited') },
      sql: 'SELECT billing.edited(1)',
    });
    assert.deepEqual((await run.finish()).rows, [['2']]);
  });

  it('calls and stops in the routine of that schema, not its namesake in public', async () => {
    const inBilling = `SET search_path TO billing, public;${text}`;
    const namesake = 'CREATE FUNCTION edited(int) RETURNS int LANGUAGE sql AS $$ SELECT -1 $$';
    const run = await openSession({ setup: `CREATE SCHEMA billing; ${namesake}`, files: { 'draft.sql': inBilling } });
    const document = { path: run.path('draft.sql'), text: inBilling, offset: inBilling.indexOf('@edited') };
    await run.launch({ document, args: [1] });
    await run.runTo('edited');
    assert.deepEqual((await run.finish()).rows, [['2']]);
  });

  it('shows a frame in an untitled document under its name', async () => {
    const document = { path: 'untitled:Untitled-1', text, offset: text.indexOf('@block') };
    const run = await launch({ document, stopOnEntry: true });
    await run.go();
    await run.stopped();
    assert.deepEqual((await run.stack())[0].source, { name: 'Untitled-1', path: document.path });
  });

  it('runs the DO block at the cursor, and nothing else', async () => {
    const run = await launchAt('@block');
    await run.runTo('block');
    assert.equal((await run.finish()).exitCode, 0);
  });

  it('links an error to the statement at the cursor', async () => {
    const run = await launchAt('@statement');
    await run.finish();
    assert.equal(run.client.bodies('output').find(({ source }) => source).line, run.locate('statement').line);
  });
});
