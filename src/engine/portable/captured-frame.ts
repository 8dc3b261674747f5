import type { Site } from '../client-side/sites';
import type { Rewritten } from './rewritten';

/** One frame at one stop, as its gate captured it. An index is a place in `site.slots`. */
export interface CapturedFrame {
  readonly code: Rewritten;
  readonly site: Site;
  readonly searchPath: string;
  /** Whether its `current_user` is that of the innermost frame, which is the only one that SQL can run as. */
  readonly hasInnermostRole: boolean;
  /** At an error stop. */
  readonly readOnly: boolean;
  /** What `pgstep_show` gave for each slot. A big value has only its size. */
  readonly captures: readonly string[];

  /** An SQL expression that gives a capture, so that it need not travel back to the target. */
  sqlOfCapture(index: number): string;
  /** Makes `sqlOfCapture` give big values whole. False for a caller's frame, which cannot be asked again. */
  loadBigValues(): Promise<boolean>;
  /**
   * Gives a variable the value of an SQL expression that names no variable, and updates `captures`. The value must be
   * one that the variable takes. In a caller's frame it is assigned when that frame goes on.
   */
  assign(index: number, expression: string): Promise<void>;
}
