import assert from 'node:assert/strict';
import { doubling, openCaller } from '../support/callers';
import { attach, debug, launch, onlyOn, openSession } from '../support/debuggee';
import { adapterBackends, assertDebuggable, hold, untilNone } from './held-call';

const { describe } = onlyOn('pldbgapi');

const schema = `
CREATE FUNCTION part(n int, tag text) RETURNS int LANGUAGE plpgsql AS $$
DECLARE r record;
BEGIN
  SELECT n AS id INTO r; -- @select
  RETURN n * 2;          -- @double
END $$;
CREATE FUNCTION sum_to(last int) RETURNS int LANGUAGE plpgsql AS $$
DECLARE total int := 0;
BEGIN
  FOR i IN 1..last LOOP
    total := total + part(i, 'NULL'); -- @add
  END LOOP;
  RETURN total; -- @return
END $$;`;
const summing = (last: number) => launch({ routine: 'sum_to', args: [last] }, { schema });

describe('stock pldebugger: launch', () => {
  it('stops, reads a caller, steps out and in, sets a variable, and leaves no backend', async () => {
    const run = await summing(2);
    await run.runTo('double');
    assert.deepEqual(
      (await run.stack()).map(({ name }) => name),
      ["part(n => 1, tag => 'NULL')", 'sum_to(last => 2)'],
    );
    assert.deepEqual(await run.locals(1), { total: '0', i: '1' });
    assert.deepEqual([await run.stepOut(), await run.stepIn(), await run.stepOver()], ['add', 'select', 'double']);
    await run.set('n', 'n + 18');
    assert.deepEqual([await run.stepOver(), await run.hover('total')], ['return', '42']);
    assert.deepEqual((await run.finish()).rows, [['42']]);
    await run.client.request('disconnect');
    await untilNone(run.database, adapterBackends);
  });

  it('shows what it is sent, and says what it is not', async () => {
    const run = await debug(`
      DECLARE r record; txt text := 'a'; nothing text; n int; list int[] := '{1,2}'; doc jsonb := '{"a": [true]}';
      BEGIN
        RETURN list; -- @here
      END`);
    const { r, txt, ...sent } = await run.localsAt('here');
    assert.match(`${r}`, /sends no records: the native and portable engines show it/);
    assert.match(`${txt}`, /does not send it/);
    assert.deepEqual(sent, {
      nothing: "NULL (or 'NULL')",
      n: 'NULL',
      list: { '[1]': '1', '[2]': '2' },
      doc: { a: { '[0]': 'true' } },
    });
    await assert.rejects(run.hover('r.id'), /r is not known, as pldebugger sends no records/);
    assert.equal((await run.set('nothing', "'NULL'")).value, "'NULL'");
    await run.set(['list', '[2]'], '9');
    assert.deepEqual((await run.finish()).rows, [['{1,9}']]);
  });

  it('never takes a refused expression for text', async () => {
    const run = await debug(`
      DECLARE code varchar(3) := 'ab'; must text NOT NULL := 'a'; k CONSTANT int := 1;
      BEGIN
        RETURN code || must || k; -- @here
      END`);
    await run.runTo('here');
    await assert.rejects(run.set('code', 'no'), /"no" does not exist/);
    await assert.rejects(run.set('code', "'long'"), /does not take that value/);
    await assert.rejects(run.set('must', 'NULL'), /NOT NULL/);
    await assert.rejects(run.set('k', '2'), /CONSTANT/);
    assert.deepEqual((await run.finish()).rows, [['aba1']]);
  });

  it('tests, counts and logs over the values, and says when a condition names a record', async () => {
    const run = await summing(3);
    await run.breakWith({
      add: { condition: 'sum_to.last = $1 AND i > 1', hitCondition: '2' },
      select: { logMessage: '{n} {tag IS NULL}' },
    });
    assert.deepEqual([await run.start(), await run.hover('i')], ['add', '3']);
    await run.breakWith({ double: { condition: 'r.id = 1' } });
    await run.go();
    assert.match((await run.stopped()).text!, /the value of r is not known, as pldebugger sends no records/);
    assert.match(run.output, /^1 false\n2 false\n/);
  });

  it('does not read a caller that has never stopped', async () => {
    const dynamic = `${schema}
      CREATE FUNCTION hidden(k int) RETURNS void LANGUAGE plpgsql AS $$
      DECLARE x int := 1; BEGIN EXECUTE 'SELECT pa' || 'rt(1, NULL)'; END $$;`;
    const run = await launch({ sql: 'SELECT hidden(7)' }, { schema: dynamic });
    await run.runTo('double');
    assert.deepEqual(await run.scope('Arguments', 1), { k: '7' });
    assert.match(`${(await run.locals(1)).x}`, /cannot read a call that has not stopped/);
  });

  it('goes on after signals reach the proxy while it waits', async () => {
    const run = await debug(`
      DECLARE n int := 7;
      BEGIN
        PERFORM pg_advisory_xact_lock(1); -- @wait
        RETURN n;                         -- @after
      END`);
    const { database } = run;
    await database.query('SELECT pg_advisory_lock(1)');
    await run.breakAt('after');
    await run.go();
    await untilNone(
      database,
      `SELECT WHERE NOT EXISTS (${adapterBackends} AND wait_event = 'advisory' AND query !~ '^DO')`,
    );
    const waiting = `SELECT pid, query_start::text AS began FROM pg_stat_activity
      WHERE datname = current_database() AND pid <> pg_backend_pid() AND state = 'active' AND query ~ 'pldbg_(continue|select_frame)'`;
    // Whatever the signal is for, it fails the wait.
    for (let sent = 0; sent < 3;) {
      const { rows } = await database.query(`${waiting} AND query_start < now() - interval '50ms'`);
      if (!rows[0]) continue;
      process.kill(rows[0].pid, 'SIGUSR1');
      await untilNone(database, `${waiting} AND query_start::text = $1`, [rows[0].began]);
      sent++;
    }
    await database.query('SELECT pg_advisory_unlock(1)');
    await run.stopped();
    assert.deepEqual([await run.where(), await run.locals()], ['after', { n: '7' }]);
    assert.deepEqual((await run.finish()).rows, [['7']]);
  });

  it("debugs an ordinary role's own routines, and no others", async () => {
    const run = await openSession({ schema });
    const connection = await run.database.urlFor('author');
    await run.database.query('ALTER FUNCTION sum_to OWNER TO author');
    await run.launch({ connection, routine: 'sum_to', args: [1] });
    await run.breakAt('add', 'double');
    assert.deepEqual([await run.start(), await run.stepIn()], ['add', 'return']);
    assert.match(run.output, /Breakpoints in public.part\(integer,text\) are ignored/);
  });

  it('says why, and leaves no backend, if pldebugger fails at first contact', async () => {
    const setup = `CREATE OR REPLACE FUNCTION pldbg_continue(session integer) RETURNS breakpoint LANGUAGE sql
                   AS 'SELECT (1 / (session - session))::oid, 0, NULL::text'`;
    const run = await openSession({ setup });
    await assert.rejects(run.launch({ sql: 'SELECT 1' }), /division by zero/);
    await untilNone(run.database, adapterBackends);
  });

  it('rolls back and leaves no backend when the adapter is killed at a breakpoint', async () => {
    const { run } = await hold('launch');
    run.client.process.kill('SIGKILL');
    await untilNone(run.database, adapterBackends);
    assert.deepEqual((await run.database.query('TABLE log')).rows, []);
  });
});

describe('stock pldebugger: attach', () => {
  it('is what `auto` takes without the native engine, and is armed again for each next call', async () => {
    const run = await attach({ engine: 'auto' }, { schema: doubling });
    await run.breakAt('compute');
    await run.go();
    assert.match(run.output, /Using the pldbgapi engine/);
    const [first, second] = [await openCaller(run), await openCaller(run)];
    for (const [n, caller] of [first, second, first].entries()) {
      const { result } = await caller.caughtIn(`SELECT twice(${n})`);
      assert.deepEqual(await run.scope('Arguments'), { n: String(n) });
      await run.go();
      assert.equal(await result, n * 2);
      assert.equal(await run.threadExited(), caller.pid);
    }
  });

  it('reads and returns to the callers of a session that is named by its pid', async () => {
    const run = await openSession({ schema });
    const caller = await openCaller(run);
    await run.attach({ pid: caller.pid });
    await run.breakAt('double');
    await run.go();
    const { result } = await caller.caughtIn('SELECT sum_to(1)');
    assert.deepEqual(await run.locals(1), { total: '0', i: '1' });
    assert.equal(await run.stepOut(), 'return');
    await run.go();
    assert.equal(await result, 2);
  });

  it('steps and sets a variable, and leaves no backend when killed while it waits', async () => {
    const held = await hold('attach');
    await assertDebuggable(held);
    held.run.client.process.kill('SIGKILL');
    await untilNone(held.run.database, adapterBackends);
  });

  it('lets the caller run on at a detach, past breakpoints that were added while it was held', async () => {
    const { run, caller, result } = await hold('attach');
    await run.runTo('return');
    await run.client.request('disconnect');
    assert.equal(await result(), '41');
    assert.deepEqual((await caller!.query('SELECT work(1)')).rows, [{ work: 3 }]);
    await untilNone(run.database, adapterBackends);
  });
});
