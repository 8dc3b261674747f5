/** What a launch asks the database to run, and what comes of it. */

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/** By name or by position. */
export type Arguments<T> = Record<string, T> | T[];

export interface Work {
  transaction: 'rollback' | 'commit';
  /** A CREATE FUNCTION or PROCEDURE statement to run first, inside the transaction that is rolled back. */
  define?: string;
  run:
    | {
        kind: 'call';
        /** A name or a signature. Absent: the routine that `define` creates. */
        routine?: string;
        args?: Arguments<Json>;
        sqlArgs?: Arguments<string | null>;
      }
    | {
        kind: 'script';
        text: string;
        /** Keeps a million rows of a result, for output that is read and not just shown. The cap on size stays. */
        allRows?: boolean;
      };
}

export interface StatementResult {
  /** Such as `UPDATE 3`. */
  commandTag: string;
  columns: { name: string; type: string }[];
  /** Exactly as the server prints them. */
  rows: (string | null)[][];
  /** Rows beyond the cap, which were produced and dropped. */
  omittedRows: number;
}

/** An error or a notice, as the server reports it. */
export interface ServerMessage {
  severity: string;
  sqlstate: string;
  message: string;
  detail?: string;
  hint?: string;
  constraint?: string;
  context?: string;
}

export type Outcome =
  | { status: 'finished'; committed: boolean }
  | {
      status: 'failed';
      error: ServerMessage;
      /** Where in a script's text the failing statement, or the token that the server blames, starts. */
      scriptOffset?: number;
      /** What to do about it, where pgstep knows more than the server does. */
      advice?: string;
    }
  | { status: 'stopped' }
  | { status: 'disconnected'; reason: string };
