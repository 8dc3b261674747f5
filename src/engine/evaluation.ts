import type { StatementResult } from '../database/work';

export interface EvaluationOptions {
  /**
   * `watch` only reads, and `hover` also calls nothing volatile. What `console` changes stays in the debugged
   * transaction, except at an error stop, where it only reads.
   */
  purpose: 'hover' | 'watch' | 'console';
  timeoutMs?: number;
  /** Cancels the evaluation and not the call. So does resuming the target. */
  signal?: AbortSignal;
}

export interface Rows extends Omit<StatementResult, 'omittedRows'> {
  /** There are more rows than these. A SELECT was not run to its end to count them. */
  truncated?: boolean;
}

export interface Explanation {
  /** For an EXECUTE, the text that it is about to run. */
  query: string;
  dynamic?: boolean;
  plan?: string[];
}
