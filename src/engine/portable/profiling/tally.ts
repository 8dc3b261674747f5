/** Follows the target's stack from its marks, and adds up where the time went. It keeps no event. */
import type { Original } from '../../client-side/sites';
import type { CallPath, Measurements } from '../../measurements';
import { RoutineCounts, type StatementCounts } from './counts';
import { DEPTH_MASK, FixedMark, type Marks } from './marks';

interface Path {
  index: number;
  parent?: Path;
  routine: RoutineCounts;
  calls: number;
  self: number;
  children: Map<RoutineCounts, Path>;
}

interface Frame {
  depth: number;
  path: Path;
  /** The statements under way, outermost first. */
  open: { statement: StatementCounts; since: number }[];
}

export class Tally {
  /** By signature and body, which a routine shares with its copy. */
  private readonly routines = new Map<string, RoutineCounts>();
  private readonly byOriginal = new Map<Original, RoutineCounts>();
  private readonly paths: Path[] = [];
  private readonly outermost = new Map<RoutineCounts, Path>();
  private readonly stack: Frame[] = [];
  private now = 0;

  constructor(private readonly marks: Marks) {}

  /** An error leaves frames and statements without a mark. They end at the next event that is outside them. */
  add(number: number, depth: number, micros: number): void {
    this.spend(micros);
    if (number === FixedMark.idle) return this.unwindTo(0);
    if (number === FixedMark.leave) return this.unwindTo(Math.max(this.indexAt(depth), 0));
    const mark = this.marks.byNumber(number);
    if (!mark) return;

    const routine = this.countsOf(mark.original);
    const statement = routine.statements[mark.statement] as StatementCounts;
    const frame = (mark.kind === 'enter' ? undefined : this.backTo(routine, depth)) ?? this.push(routine, depth);
    if (mark.kind === 'enter') frame.path.calls++;
    if (mark.arm !== undefined) statement.emptyArms[mark.arm] = (statement.emptyArms[mark.arm] ?? 0) + 1;
    if (mark.kind !== 'arm' && mark.kind !== 'head') {
      statement.hits++;
      this.closeFrom(frame, statement.level);
    }
    this.moveInto(frame, statement);
    if (mark.kind === 'return') this.unwindTo(this.stack.length - 1);
  }

  /** Ends what is still under way. */
  finish(warnings: string[]): Measurements {
    this.unwindTo(0);
    const paths = this.paths.map(({ parent, routine, calls, self }): CallPath => {
      return { ...(parent && { parent: parent.index }), routine: routine.index, calls, totalMs: self / 1000 };
    });
    let durationMs = 0;
    for (const { parent, totalMs } of paths.toReversed()) {
      const caller = paths[parent ?? -1];
      if (caller) caller.totalMs += totalMs;
      else durationMs += totalMs;
    }
    const routines = [...this.routines.values()].map((routine) => routine.measured());
    return { timing: 'exact', durationMs, routines, paths, warnings };
  }

  private spend(micros: number): void {
    const frame = this.stack.at(-1);
    const innermost = frame?.open.at(-1);
    if (!frame || !innermost) return;
    this.now += micros;
    frame.path.self += micros;
    innermost.statement.self += micros;
  }

  private indexAt(depth: number): number {
    return this.stack.findLastIndex((frame) => frame.depth === depth);
  }

  /** Undefined if the frame has marked its return, and its RETURN has then failed into a handler. */
  private backTo(routine: RoutineCounts, depth: number): Frame | undefined {
    const index = this.indexAt(depth);
    if (this.stack[index]?.path.routine !== routine) return undefined;
    this.unwindTo(index + 1);
    return this.stack[index];
  }

  private push(routine: RoutineCounts, depth: number): Frame {
    this.unwindTo(this.indexAt((depth - 1) & DEPTH_MASK) + 1);
    const outer = routine.statements[0]?.running ? this.stack.find(({ path }) => path.routine === routine) : undefined;
    const frame = { depth, path: outer?.path ?? this.pathTo(routine, this.stack.at(-1)?.path), open: [] };
    this.stack.push(frame);
    return frame;
  }

  private pathTo(routine: RoutineCounts, parent: Path | undefined): Path {
    const siblings = parent?.children ?? this.outermost;
    let path = siblings.get(routine);
    if (!path) {
      path = { index: this.paths.length, parent, routine, calls: 0, self: 0, children: new Map() };
      siblings.set(routine, path);
      this.paths.push(path);
    }
    return path;
  }

  private unwindTo(height: number): void {
    while (this.stack.length > height) this.closeFrom(this.stack.pop() as Frame, 0);
  }

  /** Leaves open only the statement and those around it. */
  private moveInto(frame: Frame, statement: StatementCounts): void {
    if (frame.open[statement.level]?.statement === statement) return this.closeFrom(frame, statement.level + 1);
    if (statement.parent) this.moveInto(frame, statement.parent);
    statement.running++;
    frame.open.push({ statement, since: this.now });
  }

  private closeFrom({ open }: Frame, level: number): void {
    while (open.length > level) {
      const { statement, since } = open.pop() as Frame['open'][number];
      statement.longest = Math.max(statement.longest, this.now - since);
      if (--statement.running === 0) statement.total += this.now - since;
    }
  }

  private countsOf(original: Original): RoutineCounts {
    let counts = this.byOriginal.get(original);
    if (counts) return counts;
    const key = `${original.routine.signature}\n${original.body}`;
    counts = this.routines.get(key) ?? new RoutineCounts(original, this.routines.size);
    this.routines.set(key, counts);
    this.byOriginal.set(original, counts);
    return counts;
  }
}
