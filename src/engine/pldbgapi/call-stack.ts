import type { Point, StackRow } from './proxy';
import type { Routine } from './routine';
import type { Routines } from './routines';

export interface Call extends StackRow {
  id: number;
  /** Absent if its text is unknown, or it is not ours to look into. */
  routine?: Routine;
  /**
   * It has been the innermost frame at a stop. Asked about any other, pldebugger puts its notes on that frame in the
   * innermost call's memory, and goes on using them after that memory is freed.
   */
  isReadable: boolean;
  /** It was last left by a step, so the server will stop at its next statement. */
  isStepping: boolean;
  /** How many stops in a row it has made on its line. */
  stopsOnLine: number;
}

let lastId = 0;

/** Follows calls from stop to stop, for pldebugger gives a frame no identity. */
export class CallStack {
  /** Innermost first. */
  calls: Call[] = [];

  constructor(private readonly routines: Routines) {}

  /** `stopsAtEntry` tells whether any call of a routine that began since the last update must have stopped. */
  async update(rows: StackRow[], stopsAtEntry: (oid: number) => boolean): Promise<void> {
    const before = this.calls.toReversed();
    const calls: Call[] = [];
    let [isUnchangedSoFar, hasOthersRole] = [true, false];
    for (const [depth, row] of rows.toReversed().entries()) {
      const isTop = depth === rows.length - 1;
      // Only the outermost DO block can be the statement itself.
      const found = row.oid === 0 && depth > 0 ? undefined : await this.routines.withOid(row.oid);
      hasOthersRole ||= found !== undefined && found.row.isSecurityDefiner && !found.row.isOwned;
      const routine = found?.row.isOwned && !hasOthersRole ? found : undefined;

      const old: Call | undefined = isUnchangedSoFar && before[depth]?.oid === row.oid ? before[depth] : undefined;
      const isSame = isTop
        ? !isAtEntry(row, found, old, depth < before.length - 1)
        : !old?.isStepping || old.line === row.line;
      const same = isSame ? old : undefined;
      isUnchangedSoFar = same?.line === row.line;
      const wasSeen = same ? same.isReadable && (same.isStepping || stopsAtEntry(row.oid)) : stopsAtEntry(row.oid);
      const earlierStops = same?.line === row.line && same.isStepping ? same.stopsOnLine : 0;
      calls.unshift({
        ...row,
        id: same?.id ?? ++lastId,
        routine,
        isReadable: isTop || wasSeen,
        isStepping: same?.isStepping ?? false,
        stopsOnLine: earlierStops + Number(isTop),
      });
    }
    this.calls = calls;
  }

  /**
   * The stack at a stop that can only be the innermost call's next statement, which saves asking for it. The caller
   * must know that no breakpoint is there.
   */
  afterStep({ oid, line }: Point): StackRow[] | undefined {
    const [top, ...callers] = this.calls;
    if (!top?.isStepping || !top.routine || top.oid !== oid || line === top.routine.entryLine) return undefined;
    // The arguments' text tells NULL from 'NULL', and then it has to be fresh.
    if (callers.some((call) => call.oid === oid) || /=(NULL)?(, |$)/.test(top.args)) return undefined;
    return [{ ...top, line }, ...callers];
  }

  /** What has to be armed for a stop at the next statement of the call at this depth, or of the nearest that is left. */
  pointsToReturnTo(depth: number): Point[] {
    const points: Point[] = [];
    let mayBeReached = true;
    for (const [index, { oid, line, routine, isReadable, isStepping }] of this.calls.entries()) {
      if (index < depth || !routine || !isReadable) continue;
      const { lines, mayEnd } = routine.linesAfter(line);
      const wanted = [...(mayBeReached ? lines : []), ...routine.linesAfterError(line)];
      if (!isStepping) points.push(...wanted.map((each) => ({ oid, line: each })));
      mayBeReached &&= mayEnd;
    }
    return points;
  }
}

/** A first statement runs once in a call. Where others share its line, the count of stops has to tell. */
function isAtEntry({ line }: StackRow, routine: Routine | undefined, old: Call | undefined, wasCalling: boolean) {
  if (!routine || line !== routine.entryLine) return false;
  const statements = routine.statementsOn(line).length;
  if (old?.line !== line || statements === 1) return true;
  return old.isStepping ? routine.runsStraight(line) && old.stopsOnLine >= statements : !wasCalling;
}
