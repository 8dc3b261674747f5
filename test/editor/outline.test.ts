import assert from 'node:assert/strict';
import { Outline } from '../../src/editor/results/page/outline';

describe("the grid's tree", () => {
  const DEPTHS = [0, 1, 2, 1, 0, 1];
  const shown = (outline: Outline) => Array.from({ length: outline.lineCount }, (_, line) => outline.rowAt(line));

  function folded(...rows: number[]): Outline {
    const outline = new Outline();
    outline.update(DEPTHS.length, DEPTHS);
    for (const row of rows) outline.toggle(row);
    return outline;
  }

  it('hides what is under a folded row, and remembers the folds inside it', () => {
    assert.deepEqual(shown(folded(1, 0)), [0, 4, 5]);
    assert.deepEqual(shown(folded(1, 0, 0)), [0, 1, 3, 4, 5]);
    assert.equal(folded(0).lineOf(2), 0);
    assert.equal(folded().parentOf(3), 0);
  });

  it('keeps folds through a refresh only if the shape is the same', () => {
    const outline = folded(4);
    outline.update(6, [...DEPTHS]);
    assert.deepEqual(shown(outline), [0, 1, 2, 3, 4]);
    outline.update(6, [0, 0, 0, 0, 0, 1]);
    assert.equal(outline.lineCount, 6);
  });
});
