import type { Span } from '../../language/lexer';
import type { RowSource } from '../results/row-source';
import type { ServerMessage } from '../work';

export type Transaction = 'none' | 'open' | 'failed';

/** A statement that ran without an error. */
export interface Executed {
  /** Where it starts in the script. */
  offset: number;
  /** That of a paged query has no count. */
  commandTag: string;
  ms: number;
  /** What the tag does not tell. */
  remark?: string;
  source?: RowSource;
  /** Makes the rows a tree. */
  depths?: number[];
}

export type Effect = Omit<Executed, 'offset' | 'ms'>;

/** Why a run ended early. The span is in the script. */
export type Failure = Span &
  (
    | { kind: 'error'; error: ServerMessage; advice?: string }
    | { kind: 'cancelled' }
    | { kind: 'lost'; reason: string; hadTransaction: boolean }
  );

export interface RunReport {
  executed: Executed[];
  /** How many statements there were to run. */
  total: number;
  ms: number;
  notices: { count: number; first: ServerMessage[] };
  failure?: Failure;
  /** As the run left it. */
  transaction: Transaction;
}
