import assert from 'node:assert/strict';
import { abilities, lacks, type Capability } from '../../src/engine/capabilities';
import { can, debug, engine, launch, openSession } from '../support/debuggee';

function assertExplains(message: string, capability: Capability) {
  const { reason, remedy } = lacks[engine][capability]!;
  assert.equal(message, `The ${engine} engine cannot ${abilities[capability]}. ${reason} ${remedy}`);
}

const refusalOf = (request: Promise<unknown>) =>
  request.then(
    () => 'not refused',
    (refusal) => refusal.message,
  );

describe('what the engine lacks is refused with its reason and what would lift it', () => {
  if (!can.attach) {
    it('attach', async () => {
      const run = await openSession();
      assertExplains(await run.attach().catch((refusal) => refusal.message), 'attach');
    });
  }

  if (!can.profile) {
    it('a profile', async () => {
      const run = await openSession();
      assertExplains(await refusalOf(run.launch({ sql: 'SELECT 1', profile: true })), 'profile');
      assertExplains(await refusalOf((await openSession()).attach({ profile: true })), 'profileOthers');
    });
  }

  if (can.profile && !can.profileWhileDebugging) {
    it('a breakpoint in a profiled run', async () => {
      const run = await debug('BEGIN\n PERFORM 1; -- @here\n END', { launch: { profile: true, stopOnEntry: true } });
      assertExplains((await run.breakAt('here'))[0].message!, 'profileWhileDebugging');
      assert.equal((await run.finish()).exitCode, 0);
    });
  }

  if (!can.dataBreakpoints) {
    it('a data breakpoint', async () => {
      const run = await debug(`
        DECLARE total integer := 0;
        BEGIN
          total := 1; -- @here
        END`);
      await run.runTo('here');
      const { dataId, description } = await run.client.request('dataBreakpointInfo', { name: 'total' });
      assert.equal(dataId, null);
      assertExplains(description, 'dataBreakpoints');
    });
  }

  if (can.attach && !(can.sessionFilters && can.manySessions)) {
    it('a choice of sessions', async () => {
      const run = await openSession();
      assertExplains(await refusalOf(run.attach({ applicationName: 'web' })), 'sessionFilters');
      assertExplains(await refusalOf(run.attach({ maxSessions: 2 })), 'manySessions');
    });
  }

  if (![can.pause, can.evaluate, can.errorStops, can.setInCallers, can.breakpointsWhileRunning].some(Boolean)) {
    it("SQL, error stops, a caller's variable, and a pause or a new breakpoint while running", async () => {
      const schema = `CREATE FUNCTION nap() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
        PERFORM pg_sleep(600); -- @nap
      END $$;`;
      const run = await debug('DECLARE n int; BEGIN\n PERFORM nap(); -- @call\n END', { schema });
      assertExplains((await run.breakOnErrors('all'))[0].message!, 'errorStops');
      await run.runTo('nap');
      assertExplains(await refusalOf(run.evaluate('1 + 1')), 'evaluate');
      assertExplains(await refusalOf(run.set('n', '1', 1)), 'setInCallers');
      await run.go();
      assertExplains(await refusalOf(run.client.request('pause', { threadId: run.threadId })), 'pause');
      await run.breakAt('call');
      assertExplains((await run.warned('other')).message, 'breakpointsWhileRunning');
    });
  }

  if (!can.triggersWhenCommitting) {
    it('a breakpoint in a trigger when committing', async () => {
      const schema = `
        CREATE TABLE item (n integer);
        CREATE FUNCTION double() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN
          NEW.n := NEW.n * 2; -- @here
          RETURN NEW;
        END $$;
        CREATE TRIGGER double BEFORE INSERT ON item FOR EACH ROW EXECUTE FUNCTION double();`;
      const run = await launch({ sql: 'INSERT INTO item VALUES (2)', transaction: 'commit' }, { schema });
      await run.breakAt('here');
      assert.match((await run.finish()).output, /double.*"transaction": "rollback"/);
      assert.deepEqual((await run.database.query('TABLE item')).rows, [{ n: 4 }]);
    });
  }
});
