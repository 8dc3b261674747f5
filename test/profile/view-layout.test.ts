import assert from 'node:assert/strict';
import fc from 'fast-check';
import { chartsOf } from '../../src/profile/charts';
import { CallTree } from '../../src/profile/view/call-tree';
import { profileOf, routineOf } from './view-samples';

const ROUNDING = 1e-9;

const trees = fc
  .array(fc.record({ ms: fc.constantFrom(0, 0.001, 1, 5000), caller: fc.nat(6) }), { maxLength: 150, size: 'max' })
  .map((calls) => {
    const profile = profileOf(
      calls.map(({ ms }, index) => routineOf(`f${index}`, ms)),
      calls.map(({ caller }, routine) => ({ routine, parent: caller < routine ? caller : undefined })),
    );
    const tree = new CallTree();
    tree.load(chartsOf(profile, { title: '', pathText: String }));
    return { tree, size: calls.length };
  });

describe("a flame graph's layout", () => {
  it('keeps each frame within its caller and clear of its neighbour', () => {
    const property = fc.property(trees, fc.array(fc.nat(150), { maxLength: 1 }), ({ tree }, zoomedIds) => {
      const frames = tree.frames(zoomedIds);
      for (const [index, { left, width, depth, parent = { left: 0, width: 1 } }] of frames.entries()) {
        assert.ok(left >= parent.left && left + width <= parent.left + parent.width + ROUNDING);
        const next = frames[index + 1];
        if (next?.depth === depth) assert.ok(left + width <= next.left + ROUNDING);
      }
    });
    fc.assert(property, { seed: 8, numRuns: 30 });
  });

  it('leads to every call, by zooming in on bundles', () => {
    const property = fc.property(trees, ({ tree, size }) => {
      const reached = new Set<number>();
      const zoom = (ids: number[]) => {
        for (const { calls } of tree.frames(ids)) {
          if (calls.length === 1) reached.add(calls[0].id);
          else zoom(calls.map(({ id }) => id));
        }
      };
      zoom([]);
      assert.equal(reached.size, size);
    });
    fc.assert(property, { seed: 8, numRuns: 30 });
  });
});
