import * as vscode from 'vscode';
import { UserError } from '../../language/user-error';
import type { PlacedRoutine, Profile } from '../../profile/profile';
import { showFailure } from '../notifications';
import { HeatMap } from './heat-map';
import { slowestLine } from './heat-text';
import type { MeasuredCopies } from './measured-copies';
import { ProfilePanel } from './panel';
import { ProfileStatus } from './profile-status';
import { revealLine } from './reveal';
import type { ProfiledRun, RunListener } from './runs';

/** Shows the latest run's profile as a heat map, in the status bar and in the panel. */
export class LastProfile implements RunListener, vscode.Disposable {
  private readonly heatMap = new HeatMap();
  private readonly status = new ProfileStatus();
  private readonly panel: ProfilePanel;
  private readonly seen = new WeakSet<ProfiledRun>();
  private last?: { run: ProfiledRun; profile: Profile; isTinted: boolean };
  /** Whose profile the panel was last given. A debug run's estimates do not replace a profile that was asked for. */
  private charted?: ProfiledRun;

  constructor(
    extensionUri: vscode.Uri,
    private readonly copies: MeasuredCopies,
  ) {
    this.panel = new ProfilePanel(extensionUri, (routine, line) => void this.reveal(routine, line).catch(showFailure));
  }

  onDebugging(): void {
    this.clearHeatMap();
  }

  onProfile(run: ProfiledRun, profile: Profile): void {
    if (this.seen.has(run)) return this.update(run, profile);
    if (!run.isRequested && profile.routines.length === 0) return;
    this.seen.add(run);
    this.last = { run, profile, isTinted: false };
    void vscode.commands.executeCommand('setContext', 'pgstep.hasProfile', true);
    this.tint();
    if (!run.isRequested) return;
    if (this.heatMap.isInView || !slowestLine(profile)) return this.chart();
    // As after a run from the explorer, or of a statement that only calls the routine. The panel goes beside it.
    void this.goToSlowestLine()
      .catch(showFailure)
      .then(() => this.chart());
  }

  /** Opens the panel, and brings back tints that have gone. */
  show(): void {
    this.tint();
    this.chart();
  }

  async goToSlowestLine(): Promise<void> {
    const slowest = slowestLine(this.required().profile);
    if (!slowest) throw new UserError('No line took long enough to measure. Click Profile above the routine.');
    await this.reveal(slowest.routine, slowest.line);
  }

  clearHeatMap(): void {
    if (!this.last?.isTinted) return;
    this.last.isTinted = false;
    this.heatMap.clear();
    this.status.hide();
    void vscode.commands.executeCommand('setContext', 'pgstep.hasHeatMap', false);
  }

  dispose(): void {
    vscode.Disposable.from(this.heatMap, this.status, this.panel).dispose();
  }

  private chart(): void {
    const { run, profile } = this.required();
    this.charted = run;
    this.panel.show(profile, run.title);
  }

  private tint(): void {
    const last = this.required();
    last.isTinted = true;
    this.heatMap.show(last.profile);
    this.status.show(last.profile, last.run.title);
    void vscode.commands.executeCommand('setContext', 'pgstep.hasHeatMap', true);
  }

  /** Brings back nothing that the user or a later run has put away. */
  private update(run: ProfiledRun, profile: Profile): void {
    if (this.charted === run) this.panel.update(profile);
    if (this.last?.run !== run) return;
    this.last.profile = profile;
    if (!this.last.isTinted) return;
    this.heatMap.update(profile);
    this.status.show(profile, run.title);
  }

  private reveal(routine: PlacedRoutine, bodyLine: number): Promise<void> {
    return revealLine(this.copies, routine, bodyLine);
  }

  private required() {
    if (!this.last) throw new UserError('Nothing has been profiled yet. Click Profile above a routine.');
    return this.last;
  }
}
