import assert from 'node:assert/strict';
import { openCaller } from '../support/callers';
import { createDatabase, type TestDatabase } from '../support/cluster';
import { attach, launch, needing, type Debuggee } from '../support/debuggee';

const { describe } = needing('dataBreakpoints');

const schema = `
CREATE FUNCTION tally(depth int DEFAULT 0, OUT total int) LANGUAGE plpgsql AS $$
DECLARE r record; list int[] := '{1,2}'; doc jsonb := '{"a": 1}';
BEGIN
  total := 0;
  SELECT 1 AS id, 'a' AS tag INTO r;
  total := 0; -- @ready
  r.id := 2;
  list[1] := 5;
  IF depth > 0 THEN
    PERFORM tally(depth - 1); -- @recurse
  END IF;
  total := 1;
  r.tag := 'b'; -- @after-total
  list[2] := 6; -- @after-tag
  total := 2; -- @last
END $$;`;

async function infoOn(run: Debuggee, names: string[], frame = 0) {
  const { name, parent } = await run.variable(names, frame);
  return run.client.request('dataBreakpointInfo', { variablesReference: parent.variablesReference, name });
}

async function watch(run: Debuggee, ...breakpoints: object[]) {
  return (await run.client.request('setDataBreakpoints', { breakpoints })).breakpoints;
}

describe('data breakpoints', () => {
  let database: TestDatabase;
  before(async () => {
    database = await createDatabase();
    await database.query(schema);
  });
  const fixture = () => ({ database, files: { 'schema.sql': schema } });

  async function ready(sql = 'SELECT tally()') {
    const run = await launch({ sql }, fixture());
    await run.runTo('ready');
    return run;
  }

  it('stop after each change of a variable, the last statement included, and only in its own call', async () => {
    const run = await ready('SELECT tally(1)');
    const { dataId, ...info } = await infoOn(run, ['total']);
    assert.deepEqual(info, { description: 'total in tally', accessTypes: ['write'], canPersist: false });
    const [{ id }] = await watch(run, { dataId });
    await run.go();
    const { reason, description, hitBreakpointIds } = await run.stopped();
    assert.deepEqual([reason, description, hitBreakpointIds], ['data breakpoint', 'Paused on a change of total', [id]]);
    assert.deepEqual([await run.where(), await run.hover('depth')], ['after-total', '1']);
    await run.continue();
    assert.equal(await run.hover('total'), '2');
    assert.equal(await run.where(), 'last');
    assert.deepEqual((await run.finish()).rows, [['2']]);
  });

  it('watch a field or an element and not its neighbours, and ignore what the user sets', async () => {
    const run = await ready();
    const { variablesReference } = await run.evaluate('r');
    const fromWatchView = await run.client.request('dataBreakpointInfo', { variablesReference, name: 'tag' });
    await watch(run, fromWatchView, await infoOn(run, ['list', '[2]']));
    await run.set(['r', 'tag'], "'mine'");
    await run.go();
    assert.equal((await run.stopped()).description, 'Paused on a change of r.tag');
    assert.equal(await run.where(), 'after-tag');
    assert.equal(await run.continue(), 'last');
    await run.finish();
  });

  it("take a name in a caller's frame, and a condition", async () => {
    const run = await ready('SELECT tally(1)');
    await run.runTo('ready');
    const { dataId } = await run.client.request('dataBreakpointInfo', {
      name: 'TOTAL',
      frameId: (await run.stack())[1].id,
    });
    await watch(run, { dataId, condition: 'total = 2' });
    await run.continue();
    assert.deepEqual(await run.scope('Arguments'), { depth: '1', total: '2' });
  });

  it('are not offered on what is not stored in a variable', async () => {
    const run = await ready();
    const { variablesReference } = await run.evaluate('ROW(total, 1)');
    for (const info of [
      await infoOn(run, ['doc', 'a']),
      await run.client.request('dataBreakpointInfo', { variablesReference, name: 'f1' }),
      await run.client.request('dataBreakpointInfo', { name: 'total + 1' }),
      await run.client.request('dataBreakpointInfo', { name: 'r.nope' }),
    ]) {
      assert.equal(info.dataId, null);
      assert.match(info.description, /Only a variable, a field of a record or an element/);
    }
    const [made] = await watch(run, { dataId: 'made up' });
    assert.equal(made.verified, false);
  });

  it('lapse with their call, and with a restart', async () => {
    const run = await ready('SELECT tally(); SELECT tally()');
    await watch(run, await run.client.request('dataBreakpointInfo', { name: 'r.id' }));
    assert.equal(await run.continue(), 'list[1] := 5;');
    await run.runTo('ready');
    assert.match(
      run.client.bodies('breakpoint').at(-1).breakpoint.message,
      /The call that had this variable has ended/,
    );
    await watch(run, await infoOn(run, ['total']));
    await run.client.request('restart', {});
    assert.equal((await run.ended()).exitCode, 0);
  });

  it('work in a caught session', async () => {
    const run = await attach({}, fixture());
    await run.breakAt('ready');
    await run.go();
    const { result } = await (await openCaller(run)).caughtIn('SELECT tally()');
    await watch(run, await infoOn(run, ['r', 'tag']));
    assert.equal(await run.continue(), 'after-tag');
    await run.go();
    assert.equal(await result, 2);
    await run.threadExited();
    await run.client.until(() => run.client.bodies('pgstep/armed').at(-1).breakpoints === 1, 'one breakpoint was left');
  });
});
