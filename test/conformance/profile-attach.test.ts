import assert from 'node:assert/strict';
import type { Profile } from '../../src/profile/profile';
import { doubling, openCaller } from '../support/callers';
import { attach, needing, openSession, preload } from '../support/debuggee';

const calls = ({ paths }: Profile) => paths.reduce((sum, path) => sum + path.calls, 0);

needing('profileOthers').describe('an attach that profiles', () => {
  it('adds up the sessions that fit, stops none, and sends figures meanwhile and at the end', async () => {
    const run = await attach({ profile: true, applicationName: 'web' }, { schema: doubling });
    await run.breakAt('compute');
    await run.go();
    for (const application of ['web', 'batch', 'web']) {
      const caller = await openCaller(run, { user: 'shop', application });
      assert.equal(await caller.value('SELECT twice(2)'), 4);
      await caller.client.end();
    }
    await run.client.until(() => run.client.bodies('pgstep/profile').some((sent) => calls(sent) === 2), 'figures');
    await (await openCaller(run, { application: 'web' })).value('SELECT twice(3)');
    await run.client.request('terminate');
    await run.ended();

    const profile: Profile = run.client.bodies('pgstep/profile').at(-1);
    assert.equal(calls(profile), 3);
    assert.equal(profile.routines[0].place.path, run.path());
    assert.deepEqual(
      profile.routines[0].statements.map(({ hits }) => hits),
      [3, 3, 3, 3],
    );
  });

  for (const filter of ['pid', 'user']) {
    it(`chooses sessions by ${filter}`, async () => {
      const run = await openSession({ schema: doubling });
      await preload(run.database);
      const [chosen, other] = [await openCaller(run, { user: 'shop' }), await openCaller(run)];
      await run.attach({ profile: true, ...(filter === 'pid' ? { pid: chosen.pid } : { user: 'shop' }) });
      await run.go();
      await chosen.value('SELECT twice(1)');
      await other.value('SELECT twice(1), twice(2)');
      await run.client.request('terminate');
      await run.ended();
      assert.equal(calls(run.client.bodies('pgstep/profile').at(-1)), 1);
    });
  }
});
