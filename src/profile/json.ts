import type { Measurements } from '../engine/measurements';
import { routineCoverage, tally } from './coverage';
import { lineTimings } from './lines';

/** Other programs read this. docs/profiling.md describes it. */
export function jsonText({ durationMs, routines, warnings }: Measurements): string {
  const report = {
    durationMs,
    routines: routines.map((measured) => {
      const statements = routineCoverage(measured);
      return {
        signature: measured.routine.signature,
        lines: lineTimings(measured),
        statements: tally(statements),
        branches: tally(statements.flatMap(({ branches }) => branches)),
      };
    }),
    warnings,
  };
  const toNanoseconds = (_: string, value: unknown) => (typeof value === 'number' ? Number(value.toFixed(6)) : value);
  return `${JSON.stringify(report, toNanoseconds, 2)}\n`;
}
