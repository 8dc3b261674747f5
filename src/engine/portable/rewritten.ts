import type { Span } from '../../language/lexer';
import type { Block } from '../../language/syntax';
import type { Original, Site } from '../client-side/sites';

/** Which errors must be able to stop it. Each costs more than the one before. */
export type ErrorMode = 'none' | 'uncaught' | 'all';

export interface RewriteOptions {
  /** Positive, and another for each text that is installed. */
  id: number;
  /** The run's class of advisory locks. */
  key: number;
  errors: ErrorMode;
  /** It may end the transaction, which it cannot do inside an EXCEPTION block. */
  mayCommit: boolean;
  /** Whether every function of this name is built in, is not volatile, and runs no query. */
  isInert(functionName: string): boolean;
  /** Further changes within statements, by offset in the body. They must add and remove no line break. */
  edits?: (Span & { text: string })[];
}

/** Puts gates or marks into a body. Throws a `UserError` for one that it cannot take. */
export type Rewrite = (original: Original, options: RewriteOptions) => Rewritten;

export interface Rewritten {
  id: number;
  original: Original;
  tree: Block;
  /** The body to install. Each statement is on the line that it had. */
  body: string;
  /** By `Site.index`. A body that is only counted has none. */
  sites: Site[];
}
