/**
 * What the rewritten code, the helpers in pg_temp and the client agree on.
 *
 * The control connection holds exclusive advisory locks of the run's class `key`, and lets one go to give news. The
 * target only ever tries them, which costs a quarter of a microsecond and is not undone by a rollback:
 *
 *   (key, 0)          always held
 *   (key, epoch)      held while the orders of that epoch stand
 *   (key, quietLock)  held while the routines that share it have nothing to stop for, so that they need no orders
 *   (key + 1, turn)   held until the client's message of that turn can be read
 */

export const SETTINGS = 'pgstep_portable';
/** The SQLSTATE of the notices that are for the client. */
export const MESSAGE_CODE = 'PGSTP';
export const QUERY_CANCELED = '57014';
export const QUIET_LOCKS = 32;

export function quietLock(codeId: number): number {
  return -1 - (codeId % QUIET_LOCKS);
}

/** The elements of `pgstep_s`, the integer array in which a frame keeps its state. It is NULL until it is needed. */
export const STATE = {
  /** The lock whose release is news to this frame. */
  lock: 1,
  /** How many more times it captures its variables before a call. */
  captures: 2,
  /** What the frame is to do before it comes back to its gate: a slot to assign, or a `FrameCommand`. */
  command: 3,
  /** The size above which a value is not captured. */
  bytes: 4,
  frameId: 5,
  /** From here on, 1 for each site at which it must stop. */
  sites: 6,
};

export const FrameCommand = { goOn: 0, captureWhole: -1, captureAgain: -2 };

export const CAPTURE_BYTES = 64 * 1024;
export const ANY_BYTES = 2 ** 31 - 1;
/** After this many, a frame captures only if something in a callee is expected to stop, and only small values. */
export const FREE_CAPTURES = 1000;
export const BUSY_CAPTURE_BYTES = 2048;

export interface Orders {
  /** Frames at this depth or less stop at every statement. */
  depth: number;
  /** The sites to stop at, by `Rewritten.id`. */
  sites: Record<number, number[]>;
  /** The code whose callees are not expected to stop, by id, or `all`. */
  calm: number[] | 'all';
  /** Counts installations made in mid-statement. A lower count from the target means that the catalog has changed. */
  installs: number;
}

/** Code id, site, frame id, ROW_COUNT, role and search_path, then each variable's capture. */
export type Snapshot = string[];
export const SNAPSHOT_HEAD = 6;

/** SQLSTATE, message, detail, hint, constraint and context. */
export type ErrorFields = [string, string, string, string, string, string];

export interface StopCall {
  kind: 'stop';
  installs: number;
  /** As PG_CONTEXT gives it. */
  context: string;
  /** By depth, so the last is the frame that calls. An outer one may be stale, or absent. */
  snapshots: (Snapshot | null)[];
  error: ErrorFields | null;
}

/** The target asks for orders, or is at a gate. Either way it waits for an answer. */
export type Call = { kind: 'ask'; installs: number } | StopCall;

/**
 * What the client sends. `more` carries the first parts of a long one.
 *
 * - `keep`, `undo`: SQL to run. A cancel may still undo what is to be kept, until
 * - `settle`, which gets the reply again, and for good.
 * - `orders`, `frame`, `cancel`: the conversation ends.
 */
export type MessageKind = 'more' | 'keep' | 'undo' | 'settle' | 'orders' | 'frame' | 'cancel';

export type Reply = { kind: 'done' | 'more' } | { kind: 'failed'; error: ErrorFields };

/** A frame's depth is the number of times that this occurs in its context. Every translation has it. */
export const FRAME_MARK = 'PL/pgSQL';
