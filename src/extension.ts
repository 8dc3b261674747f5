import * as vscode from 'vscode';
import { SERVER_SOURCE_SCHEME } from './adapter/sources/server-source';
import { ArmedStatus } from './editor/attach/armed-status';
import { Attacher } from './editor/attach/attacher';
import { Attachments } from './editor/attach/attachments';
import { showWarnings } from './editor/attach/warnings';
import { DebugLenses } from './editor/code-lens';
import { ConnectionPicker } from './editor/connections/connection-picker';
import { Connector } from './editor/connections/connector';
import { SavedConnections } from './editor/connections/saved-connections';
import { FormPanel } from './editor/form/form-panel';
import { RememberedEntries } from './editor/form/remembered-entries';
import { Cursors } from './editor/launch/cursor';
import { Launcher } from './editor/launch/launcher';
import { Sessions } from './editor/launch/sessions';
import { showFailure } from './editor/notifications';
import { openRoutine } from './editor/routine-picker';
import { ServerSources } from './editor/server-sources';
import { SQL_LANGUAGES } from './editor/sql-documents';
import { hoverExpressions } from './editor/stopped/hover-expression';
import { inlineValues } from './editor/stopped/inline-values';
import { PLAN_SCHEME, Plans } from './editor/stopped/plans';
import { SlowEvaluations } from './editor/stopped/slow-evaluations';

/** Only registers things. Nothing connects to a database until the user asks. */
export function activate(context: vscode.ExtensionContext): void {
  const connections = new SavedConnections(context.globalState, context.workspaceState, context.secrets);
  const connector = new Connector(connections);
  const picker = new ConnectionPicker(connections, connector);
  const sessions = new Sessions(connector);
  const cursors = new Cursors();
  const formPanel = new FormPanel(context.extensionUri);
  const launcher = new Launcher(connector, sessions, cursors, formPanel, new RememberedEntries(context.workspaceState));
  const serverSources = new ServerSources(connector);
  const attachments = new Attachments(connector);
  const attacher = new Attacher(connector, sessions, attachments);
  const lenses = new DebugLenses(attacher);
  const plans = new Plans();
  const slowEvaluations = new SlowEvaluations();

  context.subscriptions.push(
    ...[picker, sessions, cursors, formPanel, serverSources, lenses, attachments, plans, slowEvaluations],
    new ArmedStatus(attachments),
    showWarnings(),
    attachments.onDidChange(() => lenses.refresh()),
    vscode.debug.registerDebugConfigurationProvider('plpgsql', launcher),
    vscode.debug.registerDebugAdapterDescriptorFactory('plpgsql', sessions),
    vscode.languages.registerCodeLensProvider(SQL_LANGUAGES, lenses),
    vscode.languages.registerEvaluatableExpressionProvider(SQL_LANGUAGES, hoverExpressions),
    vscode.languages.registerInlineValuesProvider(SQL_LANGUAGES, inlineValues),
    vscode.workspace.registerTextDocumentContentProvider(PLAN_SCHEME, plans),
    vscode.workspace.registerTextDocumentContentProvider(SERVER_SOURCE_SCHEME, serverSources),
    sessions.onDidEndRun(({ run, ending }) => launcher.offerAnotherRun(run, ending).catch(showFailure)),
    command('debugAtCursor', (uri?: vscode.Uri, position?: vscode.Position) => launcher.debugAtCursor(uri, position)),
    command('runAgain', () => launcher.runAgain()),
    command('attachAtCursor', (uri?: vscode.Uri, position?: vscode.Position) => attacher.attachAtCursor(uri, position)),
    command('attachToSession', () => attacher.attachToSession()),
    command('disarm', (uri: vscode.Uri, position: vscode.Position) => attacher.disarm(uri, position)),
    command('detach', (id?: string) => attachments.detach(id)),
    command('explainStatement', () => plans.explainAtCursor()),
    command('cancelEvaluation', () => slowEvaluations.cancelAll()),
    command('openRoutine', () => openRoutine(connector)),
    command('pickConnection', () => picker.pick()),
    command('addConnection', () => picker.add()),
    command('removeConnection', () => picker.remove()),
  );
}

function command<Args extends unknown[]>(name: string, run: (...args: Args) => Promise<void>): vscode.Disposable {
  return vscode.commands.registerCommand(`pgstep.${name}`, (...args: Args) => run(...args).catch(showFailure));
}
