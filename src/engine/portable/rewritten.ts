import type { Span } from '../../language/lexer';
import type { Block, Declaration, Statement } from '../../language/syntax';
import type { FrameSource, RunningRoutine } from '../engine';
import type { Variable } from '../value';

/** A routine or DO block as its author wrote it. */
export interface Original extends FrameSource {
  /** With every field. */
  routine: RunningRoutine;
  kind: 'function' | 'procedure' | 'trigger' | 'event trigger' | 'block';
  /** All that the body numbers `$1`, `$2`: OUT parameters and the columns of RETURNS TABLE too. */
  parameters: { name?: string; type: string; isInput: boolean }[];
  /** Then the body has `$0`. */
  returnsPolymorphic: boolean;
}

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

export interface Rewritten {
  id: number;
  original: Original;
  tree: Block;
  /** The body to install. Each statement is on the line that it had. */
  body: string;
  /** By `Site.index`. */
  sites: Site[];
}

/** A statement, and what is in scope just before it. */
export interface Site {
  index: number;
  statement: Statement;
  /** Absent for the body's outermost block. */
  parent?: Site;
  /** As PostgreSQL reports the statement. */
  line: number;
  /** In order of declaration, so the last of a name is the one that the name means. Aliases are not among them. */
  slots: Slot[];
}

export interface Slot {
  /** Numbers the alias by which gates reach it, whatever hides its name. */
  id: number;
  variable: Pick<Variable, 'name' | 'scope' | 'position' | 'line' | 'label' | 'constant'>;
  /** Absent for what the body does not declare in a DECLARE section. */
  declaration?: Declaration;
  /** Declared `record`, so that it has the shape of whatever was last assigned. NEW and OLD are not. */
  isRecord: boolean;
}
