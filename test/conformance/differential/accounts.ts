import assert from 'node:assert/strict';
import type { Profile } from '../../../src/profile/profile';

const sum = (numbers: number[]) => numbers.reduce((total, each) => total + each, 0);
const ROUNDING_MS = 0.001;

/** What must hold between the figures of any profile. */
export function assertAddsUp({ routines, paths, durationMs }: Profile) {
  assert.ok(routines.length > 1, 'Nothing was measured');
  for (const [index, { routine, statements }] of routines.entries()) {
    const calls = sum(paths.filter((path) => path.routine === index).map((path) => path.calls));
    assert.equal(statements[0].hits, calls, routine.signature);
    for (const { line, selfMs, totalMs, maxMs } of statements) {
      const isInOrder = Math.max(selfMs, maxMs) <= totalMs + ROUNDING_MS && totalMs <= durationMs + ROUNDING_MS;
      assert.ok(
        selfMs >= 0 && isInOrder,
        `${routine.signature}, line ${line}: ${[selfMs, maxMs, totalMs, durationMs]}`,
      );
    }
  }
  const selfMs = sum(routines.flatMap(({ statements }) => statements.map((statement) => statement.selfMs)));
  assert.ok(selfMs <= durationMs + ROUNDING_MS, `${selfMs} of ${durationMs} ms`);
}
