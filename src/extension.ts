import * as vscode from 'vscode';
import { registerActivity } from './editor/activity/register';
import { ArmedStatus } from './editor/attach/armed-status';
import { Attacher } from './editor/attach/attacher';
import { Attachments } from './editor/attach/attachments';
import { showWarnings } from './editor/attach/warnings';
import { DebugLenses } from './editor/code-lens';
import { command, debugCommand } from './editor/commands';
import { ConnectionPicker } from './editor/connections/connection-picker';
import { Connector } from './editor/connections/connector';
import { SavedConnections } from './editor/connections/saved-connections';
import { CHECKUP_SCHEME, Checkups } from './editor/doctor/checkups';
import { registerExplorer } from './editor/explorer/register';
import { FormPanel } from './editor/form/form-panel';
import { RememberedEntries } from './editor/form/remembered-entries';
import { LanguageFeatures } from './editor/language/language-features';
import { Cursors } from './editor/launch/cursor';
import { Launcher } from './editor/launch/launcher';
import { Sessions } from './editor/launch/sessions';
import { showFailure } from './editor/notifications';
import { registerProfiling } from './editor/profile/register';
import { DebugResults } from './editor/results/debug-results';
import { ResultsView } from './editor/results/results-view';
import { openRoutine } from './editor/routine-picker';
import { SqlRunner } from './editor/run-sql/sql-runner';
import { ServerSources } from './editor/server-sources';
import { SQL_LANGUAGES } from './editor/sql-documents';
import { hoverExpressions } from './editor/stopped/hover-expression';
import { inlineValues } from './editor/stopped/inline-values';
import { PLAN_SCHEME, Plans } from './editor/stopped/plans';
import { SlowEvaluations } from './editor/stopped/slow-evaluations';
import { registerTesting } from './editor/testing/register';
import { debugExample } from './editor/tryout/example';
import { WindowSandbox } from './editor/tryout/window-sandbox';
import { SERVER_SOURCE_SCHEME } from './language/server-source-path';

/** Only registers things. The language server starts with the first SQL document. */
export function activate(context: vscode.ExtensionContext): void {
  const connections = new SavedConnections(context.globalState, context.workspaceState, context.secrets);
  const connector = new Connector(connections);
  const picker = new ConnectionPicker(connections, connector);
  const grid = new ResultsView(context.extensionUri);
  const debugResults = new DebugResults(grid);
  const runner = new SqlRunner(context.workspaceState, { connections, connector, picker, grid });
  const sessions = new Sessions(connector);
  const cursors = new Cursors();
  const formPanel = new FormPanel(context.extensionUri);
  const serverSources = new ServerSources(connector);
  const remembered = new RememberedEntries(context.workspaceState);
  const launcher = new Launcher(connector, sessions, cursors, formPanel, remembered, serverSources);
  const attachments = new Attachments(connector);
  const attacher = new Attacher(connector, sessions, attachments, serverSources);
  const lenses = new DebugLenses(attacher);
  const plans = new Plans();
  const slowEvaluations = new SlowEvaluations();
  const language = new LanguageFeatures(context.asAbsolutePath('dist/lsp.js'), connector);
  const checkups = new Checkups(connector);
  const sandbox = new WindowSandbox(picker);

  context.subscriptions.push(
    ...[picker, sessions, cursors, formPanel, serverSources, lenses, attachments, plans, slowEvaluations],
    ...[connector, language, checkups, sandbox],
    grid,
    runner,
    runner.onDidChangeCatalog(() => language.refreshQuietly()),
    new ArmedStatus(attachments),
    showWarnings(),
    registerProfiling(context.extensionUri, { connector, sessions, launcher }),
    registerActivity(context.extensionUri, { connections, connector, picker, attacher, grid }),
    registerExplorer({ connections, connector, picker, sessions, launcher, attacher, runner, serverSources }),
    registerTesting(connector, sessions),
    attachments.onDidChange(() => lenses.refresh()),
    vscode.debug.registerDebugConfigurationProvider('plpgsql', launcher),
    // After the launcher, which replaces the configuration that it is given.
    vscode.debug.registerDebugConfigurationProvider('plpgsql', debugResults),
    vscode.debug.registerDebugAdapterDescriptorFactory('plpgsql', sessions),
    vscode.languages.registerCodeLensProvider(SQL_LANGUAGES, lenses),
    vscode.languages.registerEvaluatableExpressionProvider(SQL_LANGUAGES, hoverExpressions),
    vscode.languages.registerInlineValuesProvider(SQL_LANGUAGES, inlineValues),
    vscode.workspace.registerTextDocumentContentProvider(CHECKUP_SCHEME, checkups),
    vscode.workspace.registerTextDocumentContentProvider(PLAN_SCHEME, plans),
    vscode.workspace.registerTextDocumentContentProvider(SERVER_SOURCE_SCHEME, serverSources),
    sessions.onDidStartAdapter((started) => debugResults.follow(started)),
    sessions.onDidEndRun(({ run, ending }) =>
      launcher.offerAnotherRun(run, ending, () => debugResults.reveal(ending.outcome)).catch(showFailure),
    ),
    // Even a run that failed has committed the statements before the failure.
    sessions.onDidEndRun(({ run }) => run.configuration.transaction === 'commit' && language.refreshQuietly()),
    picker.onDidChange(() => language.followConnection()),
    connector.onDidLearnPassword(() => language.followConnection()),
    debugCommand('debugAtCursor', (uri?: vscode.Uri, position?: vscode.Position) =>
      launcher.debugAtCursor(uri, position),
    ),
    debugCommand('runAgain', () => launcher.runAgain()),
    debugCommand('attachAtCursor', (uri?: vscode.Uri, position?: vscode.Position) =>
      attacher.attachAtCursor(uri, position),
    ),
    debugCommand('attachToSession', () => attacher.attachToSession()),
    command('disarm', (uri: vscode.Uri, position: vscode.Position) => attacher.disarm(uri, position)),
    command('detach', (id?: string) => attachments.detach(id)),
    command('explainStatement', () => plans.explainAtCursor()),
    command('cancelEvaluation', () => slowEvaluations.cancelAll()),
    command('openRoutine', () => openRoutine(connector, serverSources)),
    command('refreshCatalog', () => language.refreshCatalog()),
    command('pickConnection', () => picker.pick()),
    command('addConnection', () => picker.add()),
    command('removeConnection', () => picker.remove()),
    command('doctor', () => checkups.show()),
    command('try', async () => {
      await vscode.commands.executeCommand('workbench.action.openWalkthrough', `${context.extension.id}#try`);
    }),
    debugCommand('startSandbox', () => sandbox.startAndTell()),
    command('stopSandbox', () => sandbox.stop()),
    debugCommand('debugExample', () => debugExample(sandbox, context.globalStorageUri.fsPath)),
  );
}
