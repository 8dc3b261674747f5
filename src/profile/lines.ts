import type { MeasuredRoutine } from '../engine/measurements';
import { countedStatements } from '../language/counted';
import type { PlacedRoutine } from './profile';

/** The statements that start on one line of a body. */
export interface LineTiming {
  line: number;
  /** Those of the statement that ran most often. */
  hits: number;
  selfMs: number;
  totalMs: number;
  maxMs: number;
}

/** In order, also for lines that never ran. */
export function lineTimings({ source, statements }: MeasuredRoutine): LineTiming[] {
  const sharesLines = statements.some(({ line }, index) => line === statements[index - 1]?.line);
  const counted = sharesLines ? countedStatements(source.body) : [];
  const lines = new Map<number, LineTiming>();
  for (const [index, { line, hits, selfMs, totalMs, maxMs }] of statements.entries()) {
    const timing = lines.get(line) ?? { line, hits: 0, selfMs: 0, totalMs: 0, maxMs: 0 };
    const isInParentsTotal = statements[counted[index]?.parent ?? -1]?.line === line;
    timing.hits = Math.max(timing.hits, hits);
    timing.selfMs += selfMs;
    timing.totalMs += isInParentsTotal ? 0 : totalMs;
    timing.maxMs = Math.max(timing.maxMs, maxMs);
    lines.set(line, timing);
  }
  return [...lines.values()];
}

/** The line on which a person sees a line of the body. */
export function placedLine({ place }: Pick<PlacedRoutine, 'place'>, bodyLine: number): number {
  return place.lines[bodyLine - 1] ?? place.headLine;
}
