import type { EventEmitter } from 'node:events';
import type { Outcome, ServerMessage, StatementResult, Work } from '../database/work';
import type { Breakpoint, RoutinePattern } from './breakpoint';
import type { Capabilities, EngineName } from './capabilities';
import type { EvaluationOptions, Explanation, Rows } from './evaluation';
import type { Measurements, Timing } from './measurements';
import type { Value, ValuePath, Variable } from './value';

/**
 * Runs, stops and inspects backends. A target is named by its backend's pid, a frame by its depth (0 is
 * innermost), and a line as PostgreSQL counts it in the routine's body.
 *
 * Any method may be called while targets run. Those that inspect a target reject unless it is stopped.
 */
export interface Engine {
  readonly name: EngineName;
  readonly capabilities: Capabilities;
  readonly events: EventEmitter<EngineEvents>;

  /** Checks the work and gets it ready, so that a mistake in it fails here. Nothing runs until `start`. */
  launch(work: Work, options: LaunchOptions): Promise<Target>;
  /**
   * In place of `launch`: from `start` on, the breakpoints catch other sessions. Rejects if none could be caught, and
   * gives warnings about those that cannot.
   */
  attach(filter: SessionFilter, options?: AttachOptions): Promise<{ warnings: string[] }>;
  start(): Promise<void>;
  /** Replaces the whole set. */
  setBreakpoints(breakpoints: Breakpoint[]): Promise<void>;

  /** Returns once the command is queued. The next stop arrives as an event. */
  resume(pid: number, how: Resume): void;
  /** Stops the target at its next statement. When attached by pid, that one need not have been caught yet. */
  pause(pid: number): Promise<void>;

  variables(pid: number, frame: number): Promise<Variable[]>;
  children(pid: number, frame: number, path: ValuePath, range: { start: number; count: number }): Promise<Value[]>;
  /** Assigns an SQL expression, or rejects with nothing changed. Gives the new value. */
  setValue(pid: number, frame: number, path: ValuePath, expression: string, signal?: AbortSignal): Promise<Value>;
  /** All that the value's output function prints, or null for NULL. */
  valueText(pid: number, frame: number, path: ValuePath): Promise<string | null>;
  /** The value can be expanded until the target resumes, and cannot be set. */
  evaluate(pid: number, frame: number, expression: string, options: EvaluationOptions): Promise<Value>;
  /** Runs statements that may name the frame's variables, and gives the last one's result. */
  execute(pid: number, frame: number, sql: string, options: EvaluationOptions): Promise<Rows>;
  /** The query of the statement that starts on a line, by default the current one, with today's values. */
  explain(pid: number, frame: number, request: { line?: number; withPlan: boolean }): Promise<Explanation>;
  /** The code that a frame runs, as the target sees it: it may not be committed. */
  source(pid: number, frame: number): Promise<FrameSource>;

  /** Rolls back a launched run, lets caught sessions run on, and closes every connection. Safe in any state, and twice. */
  close(): Promise<void>;
}

export interface EngineEvents {
  stopped: [target: Target, stop: Stop];
  /** The call in which it had stopped is over, or the stop was cut short. A caught session is no longer ours. */
  released: [pid: number];
  /** Held and idle for nearly `maxPauseSeconds`. At zero seconds it is let go. */
  expiring: [pid: number, seconds: number];
  log: [pid: number, breakpointId: number, text: string];
  warning: [message: string];
  notice: [pid: number, notice: ServerMessage];
  result: [result: StatementResult];
  /** All that was measured so far. A launch emits it once, however it ends; an attach now and then, and at its end. */
  measured: [measurements: Measurements];
  /** The launched work is over, the engine was closed after `start`, or the server is gone. Emitted at most once, and last. */
  ended: [outcome: Outcome];
}

export interface LaunchOptions {
  stopOnEntry: boolean;
  /**
   * `exact` needs the capability `profile`, and rejects if the server cannot give it. `sampled` is a wish, which
   * an engine without `profileWhileDebugging`, or a server that is too old, passes over.
   */
  timing?: Timing;
}

export interface AttachOptions {
  /** Measures the calls of the sessions that fit, and stops none. Needs the capability `profileOthers`. */
  profile?: boolean;
}

export type Resume = 'continue' | 'into' | 'over' | 'out';

/** Which sessions may be caught. An absent field fits any. */
export interface SessionFilter {
  pid?: number;
  user?: string;
  applicationName?: string;
  /** How many at once. Default 1. */
  maxSessions?: number;
}

export interface Target {
  pid: number;
  user: string;
  applicationName: string;
}

export interface Stop {
  reason: 'entry' | 'step' | 'pause' | 'breakpoint' | 'data breakpoint' | 'exception';
  breakpointIds: number[];
  /** Innermost first. */
  frames: Frame[];
  /** Those of the innermost frame, sent along so that a step takes one round trip. */
  variables: Variable[];
  /** What routines returned during the step, each named after its routine. They expand as if in frame 0. */
  returned?: Value[];
  /** Why a breakpoint's condition could not be evaluated. */
  conditionProblem?: string;
  /** At an `exception`: the error, which goes on unchanged at the resume, and whether a handler will catch it. */
  error?: ServerMessage;
  caught?: boolean;
  /** The statement that a caught session's client sent. */
  statement?: string;
}

/** A frame that the debugger's role may not look into shows its name alone. */
export type Frame =
  | {
      visible: true;
      /** The same at every stop in this call of the routine, and never used again by its backend. */
      id: number;
      routine: RunningRoutine;
      line: number;
      arguments: Value[];
      /** What `GET DIAGNOSTICS` would give for `ROW_COUNT`, if the engine can tell. */
      rowCount?: number;
    }
  | { visible: false; name: string };

export interface RunningRoutine extends RoutinePattern {
  /** As `regprocedure` prints it, schema-qualified; `DO` for a DO block. */
  signature: string;
}

export interface FrameSource {
  body: string;
  /** From `pg_get_functiondef`. A DO block has none. */
  definition?: string;
}
