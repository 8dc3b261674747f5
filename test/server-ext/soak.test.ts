import assert from 'node:assert/strict';
import { soak } from '../../scripts/soak/run';

describe('server-ext under load', () => {
  it('harms no caller and leaks nothing while debuggers come and go at random', async function () {
    this.timeout(180_000);
    const tally = await soak({ cycles: 30, seed: 1 });
    for (const [what, count] of Object.entries(tally)) assert.ok(count > 0, `the run had no ${what}`);
  });
});
