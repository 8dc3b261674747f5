import type { Outcome } from '../database/work';
import { outcomeText } from './console/message-text';
import type { Place } from './dialect';
import type { LaunchArguments } from './launch-arguments';
import { offsetInText, placeInScript, planLaunch, type LaunchPlan } from './launch-plan';
import type { Mode } from './mode';
import type { Run } from './run';

/** Runs the user's work in a backend of our own, which is the only thread from start to end. */
export class LaunchMode implements Mode {
  readonly routines = [];
  readonly debugs: boolean;
  readonly stopsOnUncaught = true;
  readonly labelsNotices = false;
  readonly fateOnExpiry = 'cancelled';

  static async plan(attributes: LaunchArguments): Promise<LaunchMode> {
    return new LaunchMode(await planLaunch(attributes), attributes);
  }

  private constructor(
    readonly scope: LaunchPlan,
    private readonly attributes: LaunchArguments,
  ) {
    this.debugs = attributes.noDebug !== true;
  }

  async prepare(run: Run): Promise<void> {
    const stopOnEntry = this.debugs && this.attributes.stopOnEntry === true;
    run.threads.add(await run.engine.launch(this.scope.work, { stopOnEntry }));
    if (this.scope.warning) run.console.info(this.scope.warning);
  }

  onReleased(run: Run, pid: number): void {
    run.threads.markRunning(pid);
  }

  async printOutcome(run: Run, outcome: Outcome): Promise<void> {
    const summary = outcomeText(outcome, this.scope.work.transaction);
    run.console.outcome(outcome, summary, await this.placeOfError(run, outcome));
  }

  private async placeOfError({ sources }: Run, outcome: Outcome): Promise<Place | undefined> {
    if (outcome.status !== 'failed') return undefined;
    const offset = outcome.scriptOffset === undefined ? undefined : offsetInText(this.scope, outcome.scriptOffset);
    // The error is worth showing even if its place cannot be found.
    const inRoutine = await sources.locateError(outcome.error, offset).catch(() => undefined);
    return inRoutine ?? (offset === undefined ? undefined : placeInScript(this.scope, offset));
  }
}
