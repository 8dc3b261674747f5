export interface RunOptions {
  /** Whether what it changes stays in the debugged transaction. */
  keep: boolean;
  /** The notices that it raises are ours, and do not reach the user. */
  quiet?: boolean;
  signal?: AbortSignal;
  timeoutMs?: number;
}

/**
 * Runs SQL in the debugged backend, in a subtransaction, with the role and `search_path` of the innermost frame. No
 * breakpoint fires meanwhile. Gives the texts that it passed to `pg_temp.pgstep_say(text)`, in order, and rejects with
 * a `ServerRefusal` if it fails. The SQL may be several statements, and any rows that they give are dropped.
 */
export type Runner = (sql: string, options: RunOptions) => Promise<string[]>;
