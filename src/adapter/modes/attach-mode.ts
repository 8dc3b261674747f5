import type { Outcome } from '../../database/work';
import { unsupported } from '../../engine/capabilities';
import type { SessionFilter } from '../../engine/engine';
import type { Armed } from '../breakpoints/breakpoints';
import { requireRoutines } from '../breakpoints/function-breakpoint';
import { armedText, detachedText, type ArmedEvent } from '../console/attach-text';
import type { AttachArguments } from '../launch-arguments';
import { findSources, type SourceScope } from '../launch-plan';
import type { Run } from '../run';
import { readRoutineVersions } from '../server-state';
import type { Mode } from './mode';
import { namedBackend, stopIfGone } from './named-backend';

/** Catches other sessions. A backend is a thread while it is caught; one that is named by `pid`, while it lives. */
export class AttachMode implements Mode {
  readonly routines: string[];
  readonly stopsOnUncaught: boolean;
  readonly labelsNotices: boolean;
  readonly fateOnExpiry = 'let go';

  private readonly filter: SessionFilter;
  private database = '';
  private announced?: ArmedEvent;
  private routineVersions = '';

  static async plan(attributes: AttachArguments): Promise<AttachMode> {
    return new AttachMode({ ...(await findSources(attributes)), launched: [] }, attributes);
  }

  private constructor(
    readonly scope: SourceScope,
    { routines = [], pid, user, applicationName, maxSessions = 1, errorStops = true }: AttachArguments,
  ) {
    this.routines = routines;
    this.stopsOnUncaught = errorStops;
    this.filter = { pid, user, applicationName, maxSessions };
    this.labelsNotices = maxSessions > 1;
  }

  async prepare(run: Run): Promise<void> {
    const { engine } = run;
    if (!engine.capabilities.attach) throw unsupported(engine.name, 'attach');
    this.database = run.sources.database;
    await requireRoutines(this.routines, run);

    const backend = await namedBackend(run, this.filter);
    const { warnings } = await engine.attach(this.filter);
    for (const warning of warnings) run.console.warning({ kind: 'other', message: warning });
    if (backend) run.threads.add(backend);
  }

  onReleased(run: Run, pid: number): void {
    if (pid === this.filter.pid) run.threads.markRunning(pid);
    else run.threads.remove(pid);
  }

  onChange(run: Run, { breakpoints, routines, errors: onErrors }: Armed): void {
    const { database, filter, announced } = this;
    const held = run.threads.held().length;
    const event = { database, breakpoints, routines, ...(onErrors.length > 0 && { errors: onErrors }), filter, held };
    const isNews = !announced || armedText(announced) !== armedText(event);
    if (isNews) run.console.info(armedText(event));
    if (isNews || announced.held !== event.held) run.console.armed(event);
    this.announced = event;
  }

  async poll(run: Run): Promise<void> {
    await stopIfGone(run, this.filter);
    if (run.isOver) return;

    // Read before the breakpoints are resolved, so that a change in between shows at the next poll.
    const versions = await readRoutineVersions(run.catalog, run.breakpoints.routineNames(run));
    if (versions === this.routineVersions) return;
    await run.breakpoints.refresh(run);
    this.routineVersions = versions;
  }

  printOutcome(run: Run, outcome: Outcome): void {
    run.console.outcome(outcome, detachedText(outcome));
  }
}
