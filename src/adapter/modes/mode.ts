import type { Outcome } from '../../database/work';
import type { Armed } from '../breakpoints/breakpoints';
import type { SourceScope } from '../launch-plan';
import type { Run } from '../run';

/** What differs between a launch and an attach. All that they share is in `Run`. */
export interface Mode {
  readonly scope: SourceScope;
  /** Those to stop in on entry, besides the client's own breakpoints. */
  readonly routines: string[];
  /** Why nothing will stop, if that is so. It is the answer to every breakpoint. */
  readonly whyNoStops?: string;
  /** Whether the client's filter `uncaught` applies. */
  readonly stopsOnUncaught: boolean;
  /** Whether a notice must say which backend raised it. */
  readonly labelsNotices: boolean;
  /** What becomes of a backend that is held past `maxPause`, as in "it will be …". */
  readonly fateOnExpiry: string;

  /** Gets the engine ready to start. */
  prepare(run: Run): Promise<void>;
  onStarted?(run: Run): void;
  /** The call in which a backend had stopped is over, or its stop was cut short. */
  onReleased(run: Run, pid: number): void;
  /** The run has started, or its breakpoints or held backends may have changed. */
  onChange?(run: Run, armed: Armed): void;
  /** Called about twice a second while the run lasts. */
  poll?(run: Run): Promise<void>;
  printOutcome(run: Run, outcome: Outcome): Promise<void> | void;
}
