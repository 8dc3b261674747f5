import type { ValuePath } from './value';

/** How many breakpoints of one set can have `hits`. */
export const MAX_COUNTED_BREAKPOINTS = 32;

/** An id is positive, and stable while its breakpoint lives. Those that share one, as overloads do, share a hit count. */
export type Breakpoint = { id: number } & BreakpointSpec;

export type BreakpointSpec = ((AtStatement | OnChange) & Qualifiers) | OnError;

export interface AtStatement {
  routine: RoutinePattern;
  /** A line on which a statement starts. Absent: the routine's first statement. */
  line?: number;
}

/** Stops at the frame's next statement after the value has changed. It lasts as long as that frame. */
export interface OnChange {
  data: { pid: number; frameId: number; path: ValuePath };
}

export interface OnError {
  errors: 'uncaught' | 'all';
  /** Upper-case SQLSTATEs and lower-case condition names. One that the server does not know rejects the whole set. */
  sqlstates?: string[];
}

/** Applied in this order, inside the target. */
export interface Qualifiers {
  /** An SQL expression. If it fails the target stops, and says why. */
  condition?: string;
  /** Which hits count, numbered from 1 across all sessions. A new id starts the count again. */
  hits?: { from?: number; to?: number; every?: number };
  /** Logs in place of stopping: text, an SQL expression, text, and so on. */
  log?: string[];
}

/**
 * Picks routines by what they are, not by OID, so it also fits one that is created after the breakpoint is set.
 * An absent field fits anything.
 */
export interface RoutinePattern {
  /** `null` is a DO block. */
  name: string | null;
  schema?: string;
  /** OIDs of `pg_proc.proargtypes`. */
  argumentTypes?: number[];
  /** See `bodyHash`. With it, a breakpoint can never fall on a line of another version of the routine. */
  bodyHash?: string;
}
