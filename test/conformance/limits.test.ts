import assert from 'node:assert/strict';
import { abilities, lacks, type Capability } from '../../src/engine/capabilities';
import { can, debug, engine, openSession } from '../support/debuggee';

function assertExplains(message: string, capability: Capability) {
  const { reason, remedy } = lacks[engine][capability]!;
  assert.equal(message, `The ${engine} engine cannot ${abilities[capability]}. ${reason} ${remedy}`);
}

describe('what the engine lacks is refused with its reason and what would lift it', () => {
  if (!can.attach) {
    it('attach', async () => {
      const run = await openSession();
      assertExplains(await run.attach().catch((refusal) => refusal.message), 'attach');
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
});
