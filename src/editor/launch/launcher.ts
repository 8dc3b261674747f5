import * as vscode from 'vscode';
import { type LaunchArguments, readLaunchArguments } from '../../adapter/launch-arguments';
import type { Firing } from '../../database/explorer/firings';
import { UserError } from '../../language/user-error';
import type { Connector } from '../connections/connector';
import type { FormPanel } from '../form/form-panel';
import type { RememberedEntries } from '../form/remembered-entries';
import { showFailure, withoutLinks } from '../notifications';
import { routineOfServerSource, type ServerSources } from '../server-sources';
import { requireTrust } from '../trust';
import type { Cursors } from './cursor';
import { activePlace, folderOf, type Place, placeOfCommand, sourceAttributes } from './place';
import { type Question, questionForDefinition, questionForFiring, questionForRoutine } from './question';
import { describeEnding, type Ending, hasValues, type Launch, type Run } from './run';
import type { Sessions } from './sessions';

const AT_CURSOR = { type: 'plpgsql', request: 'launch', name: 'Debug at cursor' };
const PROFILE_AT_CURSOR = { ...AT_CURSOR, name: 'Profile at cursor', profile: true, noDebug: true };

/**
 * From F5, a CodeLens or launch.json to a run.
 *
 * A launch that needs the form ends there, and the form starts another. Were the first to wait for the answers,
 * VS Code would count as starting, and take no F5, for as long as the form stayed open.
 */
export class Launcher implements vscode.DebugConfigurationProvider {
  constructor(
    private readonly connector: Connector,
    private readonly sessions: Sessions,
    private readonly cursors: Cursors,
    private readonly formPanel: FormPanel,
    private readonly remembered: RememberedEntries,
    private readonly serverSources: ServerSources,
  ) {}

  /** With no launch.json, F5 gives an empty configuration. */
  resolveDebugConfiguration(_folder: unknown, configuration: vscode.DebugConfiguration): vscode.DebugConfiguration {
    return configuration.request ? configuration : { ...configuration, ...AT_CURSOR };
  }

  async resolveDebugConfigurationWithSubstitutedVariables(
    folder: vscode.WorkspaceFolder | undefined,
    configuration: vscode.DebugConfiguration,
  ): Promise<vscode.DebugConfiguration | undefined> {
    const prepared = this.sessions.preparedConfiguration(configuration);
    if (prepared) return prepared;
    try {
      const run = await this.prepare(this.aim(folder, configuration, activePlace()));
      return run && this.sessions.adopt(run);
    } catch (error) {
      showFailure(error);
      return undefined;
    }
  }

  async debugAtCursor(uri?: vscode.Uri, position?: vscode.Position): Promise<void> {
    const place = await placeOfCommand(uri, position);
    await this.launch(this.aim(folderOf(place), AT_CURSOR, place));
  }

  async profileAtCursor(uri?: vscode.Uri, position?: vscode.Position): Promise<void> {
    const place = await placeOfCommand(uri, position);
    await this.launch(this.aim(folderOf(place), PROFILE_AT_CURSOR, place));
  }

  /** Calls a routine that the server has, with the form for its arguments. `attributes` are those of launch.json. */
  async launchRoutine(signature: string, attributes: LaunchArguments, firing?: Firing): Promise<void> {
    const configuration = { ...AT_CURSOR, name: signature, routine: signature, ...attributes };
    await this.launch({ ...this.aim(folderOf(undefined), configuration, undefined), asksForDefaults: true, firing });
  }

  async runAgain(): Promise<void> {
    const run = this.sessions.lastRun;
    if (!run) throw new UserError('Nothing has been debugged yet. Put the cursor in a routine and press F5.');
    await this.repeat(run);
  }

  async offerAnotherRun(run: Run, ending: Ending, showResult: () => Promise<void>): Promise<void> {
    const { question } = run;
    const message = question && describeEnding(question.title, ending);
    if (!message) return;
    const choices = ['Run Again', question.changeLabel, ...(hasValues(ending.result) ? ['Show Result'] : [])];
    const choice = await vscode.window.showInformationMessage(withoutLinks(message), ...choices);
    if (choice === 'Run Again') await this.repeat(run);
    else if (choice === 'Show Result') await showResult();
    else if (choice) await this.launch(run.launch);
  }

  private async repeat(run: Run): Promise<void> {
    // The active connection may be another by now, with a password to ask for.
    await this.connector.withClient(readLaunchArguments(run.configuration).connection, () => undefined);
    await this.sessions.start(run);
  }

  /** Settles what is to run: what the configuration names, or else what is at the cursor. */
  private aim(folder: Launch['folder'], given: vscode.DebugConfiguration, place: Place | undefined): Launch {
    const configuration = { ...sourceAttributes(folder, place), ...given };
    const { routine, sql, program, document } = readLaunchArguments(configuration);
    if (given.request !== 'launch' || (routine ?? sql ?? program ?? document) !== undefined) {
      return { folder, configuration };
    }
    if (!place) {
      throw new UserError('Put the cursor in a SQL file, or give "routine", "sql" or "program" in launch.json.');
    }
    // Calling the server's own routine, unlike defining it again, does not take its owner.
    const served = routineOfServerSource(place.document.uri);
    if (served) {
      const connection = this.serverSources.originOf(place.document.uri);
      return {
        folder,
        configuration: { connection, ...configuration, routine: served, name: served },
        asksForDefaults: true,
      };
    }
    return { folder, configuration, cursor: this.cursors.place(place.document, place.position), asksForDefaults: true };
  }

  private async launch(launch: Launch): Promise<void> {
    await launch.cursor?.reopen();
    const run = await this.prepare(launch);
    if (run) await this.sessions.start(run);
  }

  /** Gives the run, or opens the form and leaves the run to it. */
  private async prepare(launch: Launch): Promise<Run | undefined> {
    requireTrust();
    const given = readLaunchArguments(launch.configuration);
    const target = launch.cursor?.target();
    const asksForDefaults = launch.asksForDefaults === true && !given.args && !given.sqlArgs;
    // Connects even with nothing to look up, so that a password is asked for before the adapter needs it.
    const question = await this.connector.withClient(given.connection, async (client) => {
      if (launch.firing) return questionForFiring(launch.firing);
      if (target?.routine) return questionForDefinition(target.routine, given, asksForDefaults);
      if (launch.configuration.request !== 'launch') return undefined;
      return given.routine ? questionForRoutine(client, given.routine, given, asksForDefaults) : undefined;
    });
    if (!question) {
      return { launch, configuration: { ...launch.configuration, name: target?.label ?? launch.configuration.name } };
    }
    const ending = given.transaction === 'commit' ? 'committed' : 'rolled back';
    const summary = `Runs on ${await this.connector.describe(given.connection)}.\nChanges are ${ending}.`;
    this.ask(launch, question, summary);
    return undefined;
  }

  private ask(launch: Launch, question: Question, summary: string): void {
    const { title, signature } = question;
    const fields = this.remembered.restore(signature, question.fields);
    const action = launch.configuration.profile === true ? 'Profile' : 'Debug';
    this.formPanel.show({ title, action, summary, fields }, async (filled) => {
      // Under its launch.json name, a restart would read the configuration from there again and lose the answers.
      const configuration = { ...launch.configuration, ...question.answer(filled), name: signature };
      await this.remembered.remember(signature, filled);
      await this.sessions.start({ launch, configuration, question });
    });
  }
}
