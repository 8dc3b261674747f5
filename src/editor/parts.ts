import type * as vscode from 'vscode';
import { Attacher } from './attach/attacher';
import { Attachments } from './attach/attachments';
import { ConnectionPicker } from './connections/connection-picker';
import { Connector } from './connections/connector';
import { SavedConnections } from './connections/saved-connections';
import { FormPanel } from './form/form-panel';
import { RememberedEntries } from './form/remembered-entries';
import { Cursors } from './launch/cursor';
import { Launcher } from './launch/launcher';
import { Sessions } from './launch/sessions';
import { ResultsView } from './results/results-view';
import { SqlRunner } from './run-sql/sql-runner';
import { ServerSources } from './server-sources';

/** What several features share. The rest is made by each one's `register.ts`. */
export interface Parts {
  connections: SavedConnections;
  connector: Connector;
  picker: ConnectionPicker;
  grid: ResultsView;
  runner: SqlRunner;
  serverSources: ServerSources;
  sessions: Sessions;
  launcher: Launcher;
  attachments: Attachments;
  attacher: Attacher;
}

export function createParts(context: vscode.ExtensionContext): Parts {
  const { extensionUri, globalState, workspaceState, secrets, subscriptions } = context;
  const connections = new SavedConnections(globalState, workspaceState, secrets);
  const connector = new Connector(connections);
  const picker = new ConnectionPicker(connections, connector);
  const grid = new ResultsView(extensionUri);
  const runner = new SqlRunner(workspaceState, { connections, connector, picker, grid });
  const serverSources = new ServerSources(connector);
  const sessions = new Sessions(connector);
  const cursors = new Cursors();
  const formPanel = new FormPanel(extensionUri);
  const remembered = new RememberedEntries(workspaceState);
  const launcher = new Launcher(connector, sessions, cursors, formPanel, remembered, serverSources);
  const attachments = new Attachments(connector);
  const attacher = new Attacher(connector, sessions, attachments, serverSources);
  subscriptions.push(connector, picker, grid, runner, serverSources, sessions, cursors, formPanel, attachments);
  return { connections, connector, picker, grid, runner, serverSources, sessions, launcher, attachments, attacher };
}
