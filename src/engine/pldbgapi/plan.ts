import type { AtStatement, Breakpoint, Qualifiers } from '../breakpoint';
import { ENTRY, type Point } from './proxy';
import type { Routines } from './routines';

export type LineBreakpoint = Breakpoint & AtStatement & Qualifiers;

/** The breakpoints in pldebugger's terms, which are OIDs. */
export interface Plan {
  places: (Point & { breakpoint: LineBreakpoint })[];
  /** What to arm for them. */
  points: Point[];
  /** The entries of routines that can call them. A call that has not stopped can be neither read nor returned to. */
  callers: Point[];
  /** Signatures of routines that have breakpoints and belong to others. */
  forbidden: string[];
}

export const EMPTY_PLAN: Plan = { places: [], points: [], callers: [], forbidden: [] };

export async function makePlan(breakpoints: LineBreakpoint[], routines: Routines): Promise<Plan> {
  const candidates = await routines.named([...new Set(breakpoints.map(({ routine }) => routine.name))]);
  const fitting = candidates.filter((routine) => breakpoints.some((breakpoint) => routine.fits(breakpoint.routine)));
  const allowed = fitting.filter(({ row }) => row.isOwned);
  const places: Plan['places'] = [];
  const points = new Map<string, Point>();
  for (const routine of allowed) {
    const { entryLine, row } = routine;
    if (entryLine === undefined) continue;
    for (const breakpoint of breakpoints.filter((each) => routine.fits(each.routine))) {
      const { line = entryLine } = breakpoint;
      places.push({ oid: row.oid, line, breakpoint });
      const point = { oid: row.oid, line: line === entryLine ? ENTRY : line };
      points.set(keyOf(point), point);
    }
  }
  return {
    places,
    points: [...points.values()],
    callers: (await routines.callersOf(allowed)).map(({ row }) => ({ oid: row.oid, line: ENTRY })),
    forbidden: fitting.filter(({ row }) => !row.isOwned).map(({ row }) => row.signature),
  };
}

export function keyOf({ oid, line }: Point): string {
  return `${oid}:${line}`;
}
