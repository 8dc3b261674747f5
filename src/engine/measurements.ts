import type { FrameSource, RunningRoutine } from './engine';

/** Hits are exact in both. `sampled` estimates the times of short statements, and costs a debug run next to nothing. */
export type Timing = 'exact' | 'sampled';

/** Where a run's time went. Time spent stopped is in none of these figures, and neither is SQL run from a stop. */
export interface Measurements<Routine = MeasuredRoutine> {
  timing: Timing;
  /** The sum of the outermost calls. */
  durationMs: number;
  /** Those that ran. A routine that was replaced meanwhile is here once for each body. */
  routines: Routine[];
  /** A parent comes before its children. */
  paths: CallPath[];
  /** What is missing from the figures, and why. */
  warnings: string[];
}

export interface MeasuredRoutine {
  routine: RunningRoutine;
  source: FrameSource;
  /** One for each of `countedStatements(source.body)`, in that order, whether or not it ran. */
  statements: MeasuredStatement[];
}

export interface MeasuredStatement {
  /** As PostgreSQL counts it in the body. */
  line: number;
  /** How often it began, so also when it ended in an error. */
  hits: number;
  /** Without the statements inside it, and without the PL/pgSQL that it calls or fires. */
  selfMs: number;
  /** With them. An execution within another of the same statement adds nothing. */
  totalMs: number;
  /** The longest execution, with them. */
  maxMs: number;
  /** How often each of its `armsOf` was taken; `null` where the engine cannot tell. Absent if it has none. */
  arms?: (number | null)[];
}

/** The calls of a routine through one chain of callers. A recursive call counts on the path of the outermost one. */
export interface CallPath {
  /** An index of `paths`. Absent for an outermost call. */
  parent?: number;
  /** An index of `routines`. */
  routine: number;
  calls: number;
  /** Never less than the sum of its children's. */
  totalMs: number;
}
