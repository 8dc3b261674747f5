import type { Outcome } from '../../database/work';
import { unsupported } from '../../engine/capabilities';
import { profilingText } from '../console/attach-text';
import { lostText } from '../console/message-text';
import type { AttachArguments } from '../launch-arguments';
import { findSources, type SourceScope } from '../launch-plan';
import type { Run } from '../run';
import type { Mode } from './mode';
import { namedBackend, stopIfGone } from './named-backend';

/** An attach that measures other sessions' calls. It holds none, so it has no threads. */
export class ProfilingMode implements Mode {
  readonly routines = [];
  readonly whyNoStops = 'Breakpoints are ignored while other sessions are profiled.';
  readonly stopsOnUncaught = false;
  readonly labelsNotices = true;
  readonly fateOnExpiry = 'let go';

  private timer?: NodeJS.Timeout;

  static async plan(attributes: AttachArguments): Promise<ProfilingMode> {
    return new ProfilingMode({ ...(await findSources(attributes)), launched: [] }, attributes);
  }

  private constructor(
    readonly scope: SourceScope,
    private readonly attributes: AttachArguments,
  ) {}

  async prepare(run: Run): Promise<void> {
    const { engine } = run;
    if (!engine.capabilities.profileOthers) throw unsupported(engine.name, 'profileOthers');
    const { pid, user, applicationName } = this.attributes;
    await namedBackend(run, this.attributes);
    const { warnings } = await engine.attach({ pid, user, applicationName }, { profile: true });
    for (const message of warnings) run.console.warning({ kind: 'other', message });
  }

  onStarted(run: Run): void {
    const { profileSeconds } = this.attributes;
    run.console.info(profilingText(run.sources.database, this.attributes, profileSeconds));
    if (profileSeconds !== undefined) this.timer = setTimeout(() => void run.stop(), profileSeconds * 1000);
  }

  onReleased(): void {}

  async poll(run: Run): Promise<void> {
    await stopIfGone(run, this.attributes);
  }

  printOutcome(run: Run, outcome: Outcome): void {
    clearTimeout(this.timer);
    const cause = outcome.status === 'disconnected' ? lostText(outcome.reason) : '';
    run.console.outcome(outcome, `${cause}Profiling has ended.\n`);
  }
}
