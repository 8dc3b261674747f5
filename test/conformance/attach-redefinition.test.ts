import assert from 'node:assert/strict';
import { doubling, openCaller } from '../support/callers';
import { attach, can, needing, type Debuggee } from '../support/debuggee';

const { describe } = needing('attach');

const same = doubling.replace('CREATE', 'CREATE OR REPLACE');
const changed = same.replace('n * 2', 'n * 3');

async function nextChange(run: Debuggee) {
  return (await run.client.nextEvent('breakpoint')).body.breakpoint;
}

describe('attach: a routine that is redefined while armed', () => {
  for (const [how, sql] of Object.entries({ replaced: same, 'dropped and created': `DROP FUNCTION twice; ${same}` })) {
    if (how !== 'replaced' && !can.instantArming) continue;
    it(`keeps a line breakpoint when ${how} with the same body`, async () => {
      const run = await attach({}, { schema: doubling });
      await run.breakAt('return');
      await run.go();
      await run.database.query(sql);
      await (await openCaller(run)).caughtIn('SELECT twice(1)');
      assert.equal(await run.where(), 'return');
      assert.deepEqual(run.client.bodies('breakpoint'), []);
    });
  }

  for (const [how, sql] of Object.entries({ changed, dropped: 'DROP FUNCTION twice' })) {
    needing('instantArming').it(
      `says that a line breakpoint lapses when ${how}, and catches the first call once it is back`,
      async () => {
        const run = await attach({}, { schema: doubling });
        const [{ id }] = await run.breakAt('return');
        await run.go();
        const caller = await openCaller(run);
        await run.database.query(sql);
        const lapsed = await nextChange(run);
        assert.deepEqual([lapsed.id, lapsed.verified], [id, false]);
        await run.waitForOutput(
          /at schema.sql:7 no longer applies\. .*(differs|not on the server).*\nNothing is armed/,
        );
        if (how === 'changed') assert.equal(await caller.value('SELECT twice(1)'), 3);

        await run.database.query(same);
        await caller.caughtIn('SELECT twice(1)');
        assert.deepEqual(await nextChange(run), { id, line: 7, verified: true });
        await run.waitForOutput(/at schema.sql:7 applies now/);
      },
    );
  }

  it('arms a breakpoint in an edited file once that is deployed', async () => {
    const run = await attach({}, { setup: doubling, files: { 'schema.sql': changed } });
    assert.equal((await run.breakAt('return'))[0].verified, false);
    await run.go();
    await run.database.query(changed);
    assert.equal((await nextChange(run)).verified, true);
    await (await openCaller(run)).caughtIn('SELECT twice(1)');
    assert.deepEqual(await run.locals(), { result: '3' });
  });

  it('follows `routines` to a new body, and to new parameters', async () => {
    const run = await attach({ routines: ['twice'] }, { setup: doubling });
    await run.go();
    const caller = await openCaller(run);
    await run.database.query(changed);
    const { result } = await caller.caughtIn('SELECT twice(1)');
    await run.go();
    assert.equal(await result, 3);

    await run.database.query('DROP FUNCTION twice');
    await run.waitForOutput(/on twice no longer applies/);
    await run.database.query(doubling.replace('n int', 'n bigint'));
    await run.waitForOutput(/on twice applies now/);
    await caller.caughtIn('SELECT twice(1)');
  });

  it('follows a parameter type that is dropped and created too', async () => {
    const schema = `CREATE DOMAIN amount AS int;${doubling.replace('n int', 'n amount')}`;
    const run = await attach({}, { schema });
    await run.breakAt('return');
    await run.go();
    await run.database.query('DROP DOMAIN amount CASCADE');
    await run.waitForOutput(/no longer applies/);
    await run.database.query(schema);
    await run.waitForOutput(/applies now/);
    await (await openCaller(run)).caughtIn('SELECT twice(1)');
  });

  it("says that a breakpoint in the server's own text lapses", async () => {
    const run = await attach({}, { setup: doubling });
    const path = `pgstep:/${run.database.name}/public/twice(integer).plpgsql`;
    assert.equal((await run.setBreakpoints({ path }, [7]))[0].verified, true);
    await run.go();
    await run.database.query(changed);
    assert.equal((await nextChange(run)).verified, false);
    await run.database.query(same);
    assert.equal((await nextChange(run)).verified, true);
  });
});
