import type { Outcome } from '../../database/work';
import { unsupported } from '../../engine/capabilities';
import type { Engine } from '../../engine/engine';
import type { Timing } from '../../engine/measurements';
import { outcomeText } from '../console/message-text';
import type { Place } from '../dialect';
import type { LaunchArguments } from '../launch-arguments';
import { placeOfOrigin, planLaunch, type LaunchPlan } from '../launch-plan';
import type { Run } from '../run';
import type { Mode } from './mode';

/** Runs the user's work in a backend of our own, which is the only thread from start to end. */
export class LaunchMode implements Mode {
  readonly routines = [];
  whyNoStops?: string;
  readonly stopsOnUncaught = true;
  readonly labelsNotices = false;
  readonly fateOnExpiry = 'cancelled';

  static async plan(attributes: LaunchArguments, given?: LaunchPlan): Promise<LaunchMode> {
    return new LaunchMode(given ?? (await planLaunch(attributes)), attributes);
  }

  private constructor(
    readonly scope: LaunchPlan,
    private readonly attributes: LaunchArguments,
  ) {
    if (attributes.noDebug) this.whyNoStops = 'Breakpoints are ignored when running without debugging.';
  }

  async prepare(run: Run): Promise<void> {
    const { engine } = run;
    const timing = this.timingOn(engine);
    if (timing === 'exact' && !engine.capabilities.profileWhileDebugging) {
      this.whyNoStops ??= unsupported(engine.name, 'profileWhileDebugging').message;
    }
    const stopOnEntry = !this.whyNoStops && this.attributes.stopOnEntry === true;
    run.threads.add(await engine.launch(this.scope.work, { stopOnEntry, timing }));
    if (this.scope.warning) run.console.info(this.scope.warning);
  }

  onReleased(run: Run, pid: number): void {
    run.threads.markRunning(pid);
  }

  async printOutcome(run: Run, outcome: Outcome): Promise<void> {
    const summary = outcomeText(outcome, this.scope.work.transaction);
    run.console.outcome(outcome, summary, await this.placeOfError(run, outcome));
  }

  private timingOn({ name, capabilities }: Engine): Timing | undefined {
    const { profile, noDebug } = this.attributes;
    if (profile && !capabilities.profile) throw unsupported(name, 'profile');
    if (profile) return 'exact';
    return profile === undefined && !noDebug && capabilities.profileWhileDebugging ? 'sampled' : undefined;
  }

  private async placeOfError({ sources }: Run, outcome: Outcome): Promise<Place | undefined> {
    if (outcome.status !== 'failed') return undefined;
    const origin = outcome.scriptOffset === undefined ? undefined : this.scope.originOf(outcome.scriptOffset);
    // The error is worth showing even if its place cannot be found.
    const inRoutine = await sources.locateError(outcome.error, origin?.offset).catch(() => undefined);
    return inRoutine ?? (origin && placeOfOrigin(origin));
  }
}
