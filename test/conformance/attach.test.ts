import assert from 'node:assert/strict';
import { doubling, openCaller } from '../support/callers';
import { attach, can, launch, needing, onlyOn, openSession, preload } from '../support/debuggee';

const { describe } = needing('attach');

async function armed(attributes = {}, schema = doubling) {
  const run = await attach(attributes, { schema });
  await run.breakAt('compute');
  await run.go();
  return run;
}

describe('attach: a caught call', () => {
  it('is a thread while it lasts, gives its result, and leaves the breakpoint for the next caller', async () => {
    const run = await armed();
    assert.deepEqual(await run.threads(), []);
    for (const n of [1, 2]) {
      const caller = await openCaller(run, { user: 'shop', application: 'checkout' });
      const { result } = await caller.caughtIn(`SELECT twice(${n})`);
      assert.deepEqual(await run.threads(), [{ id: caller.pid, name: `Backend ${caller.pid} (shop, checkout)` }]);
      assert.equal(await run.where(), 'compute');
      assert.deepEqual(await run.scope('Arguments'), { n: String(n) });
      await run.go();
      assert.equal(await result, n * 2);
      assert.equal(await run.threadExited(), caller.pid);
      assert.deepEqual(await run.threads(), []);
    }
  });

  needing('records').it('steps, and has a field of NEW changed', async () => {
    const schema = `${doubling}
      CREATE TABLE item AS SELECT 1 AS id, 0 AS price;
      CREATE FUNCTION reprice() RETURNS trigger LANGUAGE plpgsql AS $$
      BEGIN
        NEW.price := twice(NEW.price); -- @reprice
        RETURN NEW; -- @done
      END $$;
      CREATE TRIGGER reprice BEFORE UPDATE ON item FOR EACH ROW EXECUTE FUNCTION reprice();`;
    const run = await attach({ routines: ['reprice'] }, { schema });
    await run.go();
    const { result, stop } = await (await openCaller(run)).caughtIn('UPDATE item SET price = 5 RETURNING price');
    assert.equal(stop.reason, 'function breakpoint');
    assert.equal((await run.scopes())[0].name, 'Trigger');
    assert.deepEqual(await run.hover('NEW'), { id: '1', price: '5' });
    assert.equal(await run.stepIn(), 'compute');
    assert.equal(await run.stepOver(), 'tell');
    assert.equal(await run.stepOut(), 'done');
    await run.set(['NEW', 'price'], '99');
    await run.client.request('next', { threadId: run.threadId });
    assert.equal(await result, 99);
    await run.threadExited();
    assert.deepEqual(run.client.bodies('breakpoint'), []);
  });

  needing('caughtCallers').it("has the caller's statement as its bottom frame, with a source", async () => {
    const run = await armed();
    const sql = `\nSELECT twice(4),\n  '${'é'.repeat(3000)}'`;
    await (await openCaller(run)).caughtIn(sql);
    const [top, bottom, ...rest] = await run.stack();
    assert.deepEqual([top.name, rest], ['twice(n => 4)', []]);
    assert.match(bottom.name, /^SELECT twice\(4\), 'é{62}…$/);
    assert.equal(await run.where(1), 'SELECT twice(4),');
    assert.equal((await run.client.request('source', { source: bottom.source })).content, sql);
    assert.deepEqual(await run.scopes(1), []);
  });

  needing('caughtNotices').it('sends its notices to its client and to the console', async () => {
    const run = await armed();
    const caller = await openCaller(run);
    const { result } = await caller.caughtIn('SELECT twice(4)');
    await run.go();
    await result;
    await run.threadExited();
    assert.deepEqual(caller.notices, ['doubled 4']);
    assert.equal(run.output.match(/^NOTICE: {2}doubled 4$/gm)?.length, 1);
  });

  onlyOn('native').it('shows a wait event, and is listed with its debugger and breakpoint', async () => {
    const run = await armed();
    const caller = await openCaller(run);
    await caller.caughtIn('SELECT twice(4)');
    const waits = "SELECT FROM pg_stat_activity WHERE pid = $1 AND wait_event_type = 'Extension'";
    while ((await run.database.query(waits, [caller.pid])).rowCount === 0);
    const listed = JSON.stringify((await run.database.query('SELECT * FROM pgstep_activity')).rows);
    assert.match(listed, new RegExp(`\\b${caller.pid}\\b`));
    assert.match(listed, /twice/);
  });
});

describe('attach: who is caught', () => {
  needing('sessionFilters', 'manySessions').it('says what is armed, whenever that changes', async () => {
    const run = await armed({ routines: ['twice(int)'], user: 'postgres', applicationName: 'web', maxSessions: 2 });
    const database = run.database.name;
    const filter = { user: 'postgres', applicationName: 'web', maxSessions: 2 };
    const { result } = await (await openCaller(run, { application: 'web' })).caughtIn('SELECT twice(1)');
    await run.stepOver();
    await run.go();
    await result;
    await run.breakAt();
    await run.client.request('pgstep/setRoutines', { routines: [] });
    const both = { database, breakpoints: 1, routines: ['twice(int)'], filter, held: 0 };
    assert.deepEqual(run.client.bodies('pgstep/armed'), [
      both,
      { ...both, held: 1 },
      both,
      { ...both, breakpoints: 0 },
      { ...both, breakpoints: 0, routines: [] },
    ]);
    const sessions = 'for sessions of user postgres and application web, 2 at a time.';
    assert.deepEqual(run.output.match(/^.*armed.*$/gim), [
      `Armed in ${database}: 1 breakpoint and entry to twice(int), ${sessions}`,
      `Armed in ${database}: entry to twice(int), ${sessions}`,
      `Nothing is armed in ${database}. Set a breakpoint.`,
    ]);
  });

  it('adds to `routines` while attached, and refuses an unknown one', async () => {
    const run = await attach({}, { schema: doubling });
    await run.go();
    await run.client.request('pgstep/setRoutines', { routines: ['twice'] });
    await assert.rejects(run.client.request('pgstep/setRoutines', { routines: ['nope'] }), /no routine nope/);
    await (await openCaller(run)).caughtIn('SELECT twice(1)');
  });

  it('arms breakpoints that came before the attach', async () => {
    const run = await openSession({ schema: doubling });
    await preload(run.database);
    await run.breakAt('return');
    await run.go();
    await run.attach();
    await (await openCaller(run)).caughtIn('SELECT twice(1)');
    assert.equal(await run.where(), 'return');
  });

  for (const attribute of ['pid', 'user', 'applicationName'] as const) {
    if (attribute !== 'pid' && !can.sessionFilters) continue;
    it(`filters by ${attribute}`, async () => {
      const run = await openSession({ schema: doubling });
      await preload(run.database);
      const wanted = await openCaller(run, { user: 'shop', application: 'checkout' });
      const other = await openCaller(run, { user: 'clerk', application: 'reports' });
      const value = { pid: wanted.pid, user: 'shop', applicationName: 'checkout' }[attribute];
      await run.attach({ routines: ['twice'], [attribute]: value });
      await run.go();
      assert.equal(await other.value('SELECT twice(1)'), 2);
      await wanted.caughtIn('SELECT twice(1)');
    });
  }

  needing('manySessions').it('holds up to maxSessions, which step independently, and lets the rest run', async () => {
    const run = await armed({ maxSessions: 2 });
    const [first, second, third] = [await openCaller(run), await openCaller(run), await openCaller(run)];
    const one = await first.caughtIn('SELECT twice(1)');
    const two = await second.caughtIn('SELECT twice(2)');
    assert.equal(await third.value('SELECT twice(3)'), 6);
    assert.equal(await run.stepOver(), 'tell');
    await run.set('result', '40');

    run.threadId = first.pid;
    assert.equal(await run.where(), 'compute');
    assert.deepEqual(await run.locals(), { result: 'NULL' });
    await run.go();
    assert.equal(await one.result, 2);
    assert.equal(await run.threadExited(), first.pid);
    assert.ok(run.output.includes(`[${first.pid}] NOTICE:  doubled 1`));

    await third.caughtIn('SELECT twice(3)');
    run.threadId = second.pid;
    assert.equal(await run.where(), 'tell');
    await run.go();
    assert.equal(await two.result, 40);
  });

  needing('manySessions').it('keeps two developers apart', async () => {
    const ann = await armed();
    const bob = await attach({}, { database: ann.database, files: { 'schema.sql': doubling } });
    const [first, second] = [await openCaller(ann), await openCaller(ann)];
    await bob.breakAt('return');
    await bob.go();
    const one = await first.caughtIn('SELECT twice(1)', ann);
    const two = await second.caughtIn('SELECT twice(2)', bob);
    assert.deepEqual([await ann.where(), await bob.where()], ['compute', 'return']);
    assert.deepEqual(
      (await bob.threads()).map(({ id }) => id),
      [second.pid],
    );

    await ann.go();
    assert.equal(await one.result, 2);
    await ann.client.request('disconnect');
    assert.equal(await bob.where(), 'return');
    await bob.go();
    assert.equal(await two.result, 4);
    assert.doesNotMatch(bob.output, /doubled 1/);
    assert.doesNotMatch(ann.output, /doubled 2/);
    await first.caughtIn('SELECT twice(1)', bob);
  });

  it("never catches pgstep's own launched session", async () => {
    const run = await armed();
    const other = await launch({ sql: 'SELECT twice(4)' }, { database: run.database });
    assert.deepEqual((await other.finish()).rows, [['8']]);
    assert.deepEqual(run.client.bodies('thread'), []);
  });

  it('never stops a parallel worker', async () => {
    const schema = `
      CREATE FUNCTION backend() RETURNS int LANGUAGE plpgsql PARALLEL SAFE AS $$
      BEGIN
        RETURN pg_backend_pid(); -- @compute
      END $$;`;
    const run = await armed({}, schema);
    const caller = await openCaller(run);
    await caller.client.query(`
      SELECT set_config(name, 'on', false) FROM pg_settings WHERE name IN ('force_parallel_mode', 'debug_parallel_query')`);
    assert.notEqual(await caller.value('SELECT backend()'), caller.pid);
    assert.deepEqual(run.client.bodies('thread'), []);
  });
});

describe('attach: by pid', () => {
  const schema = `
    CREATE FUNCTION spin() RETURNS int LANGUAGE plpgsql AS $$
    DECLARE done boolean := false;
    BEGIN
      RAISE NOTICE 'spinning';
      WHILE NOT done LOOP PERFORM pg_sleep(0.01); END LOOP;
      RETURN 1;
    END $$;`;

  needing('pause').it(
    'pauses a call that was already running, and keeps the thread until the backend goes',
    async () => {
      const run = await openSession({ schema });
      await preload(run.database);
      const caller = await openCaller(run);
      for (const round of [1, 2]) {
        const spinning = new Promise((resolve) => caller.client.once('notice', resolve));
        const result = caller.value('SELECT spin()');
        await spinning;
        if (round === 1) {
          await run.attach({ pid: String(caller.pid) });
          await run.go();
        }
        assert.deepEqual(
          (await run.threads()).map(({ id }) => id),
          [caller.pid],
        );
        await run.client.request('pause', { threadId: caller.pid });
        assert.equal((await run.stopped()).reason, 'pause');
        await run.set('done', 'true');
        await run.go();
        assert.equal(await result, 1);
      }
      assert.equal(run.client.bodies('thread').length, 1);
      await caller.client.end();
      assert.equal(await run.threadExited(), caller.pid);
      assert.match((await run.ended()).output, /has disconnected/);
    },
  );
});

describe('attach: leaving', () => {
  for (const [command, args] of [
    ['disconnect', { terminateDebuggee: true }],
    ['terminate', {}],
  ] as const) {
    it(`only detaches on ${command}`, async () => {
      const run = await armed();
      const caller = await openCaller(run);
      const { result } = await caller.caughtIn('SELECT twice(4)');
      await run.client.request(command, args);
      assert.equal(await result, 8);
      assert.equal(await caller.value('SELECT twice(5)'), 10);
      const { output } = await run.ended();
      assert.match(output, /Detached/);
      assert.doesNotMatch(output, /Rolled back/);
    });
  }

  needing('sessionFilters').it('lets the held go on restart, and arms again with the new attributes', async () => {
    const run = await armed();
    const caller = await openCaller(run);
    const { result } = await caller.caughtIn('SELECT twice(4)');
    await run.client.request('restart');
    assert.equal(await result, 8);
    const again = await caller.caughtIn('SELECT twice(5)');
    const attributes = { connection: run.database.url, cwd: run.folder, applicationName: 'web' };
    await run.client.request('restart', { arguments: attributes });
    assert.equal(await again.result, 10);
    assert.equal(await caller.value('SELECT twice(6)'), 12);
    await (await openCaller(run, { application: 'web' })).caughtIn('SELECT twice(7)');
  });
});

describe('attach: bad attributes', () => {
  it('names each, and can attach afterwards', async () => {
    const run = await openSession({ schema: doubling });
    await preload(run.database);
    const { pid } = await openCaller(run, { user: 'shop' });
    for (const [attributes, message] of [
      [{ routines: 'twice' }, /"routines" must be a list/],
      [{ routines: ['twise'] }, /no routine twise/],
      [{ routines: ['pg_backend_pid'] }, /is written in internal/],
      [{ routine: 'twice' }, /list it in "routines"/],
      [{ pid: 1.5 }, /"pid" must be/],
      [{ pid: 2 ** 31 - 1 }, /no session with pid/],
      [{ pid, user: 'postgres' }, /is a session of shop/],
      [{ user: 'nobody at all' }, can.sessionFilters ? /nobody at all/ : /only by its pid/],
      [{ maxSessions: 0 }, /from 1 to 128/],
      [{ maxPause: -1 }, /"maxPause" must be/],
      [{ noDebug: true }, /with debugging/],
    ] as const) {
      await assert.rejects(run.attach(attributes), { message, showUser: true });
    }
    await run.attach();
  });
});
