import * as vscode from 'vscode';
import { UserError } from '../../language/user-error';
import { command, debugCommand } from '../commands';
import type { Sessions } from '../launch/sessions';
import { showFailure } from '../notifications';
import { Actions, type Services } from './actions';
import { DEFINITION_SCHEME, DefinitionDocuments } from './definition-documents';
import { showDebugViewsOnEntry } from './entry-stops';
import { ExplorerTree } from './explorer-tree';
import type { Node, ObjectNode } from './nodes';

/** These run the database's own code, which an untrusted workspace may not. */
const RUNNING = ['debug', 'profile', 'setGlobalBreakpoint', 'showData'] as const;
const READING = [
  'editSource',
  'newFunction',
  'selectScript',
  'dropScript',
  'showDefinition',
  'copyName',
  'openManual',
  'makeActive',
  'removeConnection',
] as const;

export function registerExplorer(services: Services & { sessions: Sessions }): vscode.Disposable {
  const { connections, connector, picker, runner, sessions } = services;
  const tree = new ExplorerTree(connections, connector);
  const documents = new DefinitionDocuments();
  const actions = new Actions(services, documents);
  // VS Code passes no row from a key binding, or while it redraws the tree.
  const perform = (name: keyof Actions) => (node?: ObjectNode | null) => {
    if (!node) throw new UserError('Choose this from the menu of a row in the Databases view.');
    return actions[name](node);
  };
  return vscode.Disposable.from(
    tree,
    documents,
    vscode.workspace.registerTextDocumentContentProvider(DEFINITION_SCHEME, documents),
    showDebugViewsOnEntry(() => tree.isVisible),
    picker.onDidChange(() => tree.followConnections()),
    runner.onDidChangeCatalog(() => tree.refresh()),
    sessions.onDidEndRun(({ run }) => run.configuration.transaction === 'commit' && tree.refresh()),
    command('explorer.refresh', (node?: Node) => tree.refresh(node)),
    command('explorer.refreshAll', () => tree.refresh()),
    command('explorer.filter', () => tree.askForFilter()),
    command('explorer.clearFilter', () => tree.filter('')),
    command('explorer.showFailure', showFailure),
    ...RUNNING.map((name) => debugCommand(`explorer.${name}`, perform(name))),
    ...READING.map((name) => command(`explorer.${name}`, perform(name))),
  );
}
