import * as vscode from 'vscode';
import { UserError } from '../../language/user-error';
import { command, trustedCommand } from '../commands';
import { showFailure } from '../notifications';
import type { Parts } from '../parts';
import { ReadOnlyDocuments } from '../read-only-documents';
import { Actions } from './actions';
import { showDebugViewsAtStops } from './debug-views';
import { ExplorerTree } from './explorer-tree';
import type { Node, ObjectNode } from './nodes';

/** These run the database's own code, which an untrusted workspace may not. */
const RUNNING = ['debug', 'profile', 'setGlobalBreakpoint', 'showData'] as const;
const READING = [
  'editSource',
  'newQuery',
  'newFunction',
  'selectScript',
  'dropScript',
  'showDefinition',
  'copyName',
  'openManual',
  'makeActive',
  'removeConnection',
] as const;

const DEFINITION_GONE = '-- Choose Show Definition in the explorer to read this again.\n';

export function registerExplorer(parts: Parts): vscode.Disposable {
  const { connections, connector, picker, runner, sessions } = parts;
  const tree = new ExplorerTree(connections, connector);
  const documents = new ReadOnlyDocuments('pgstep-definition', DEFINITION_GONE);
  const actions = new Actions(parts, documents);
  // VS Code passes no row from a key binding, or while it redraws the tree.
  const perform = (name: keyof Actions) => (node?: ObjectNode | null) => {
    if (!node) throw new UserError('Choose this from the menu of a row in the Databases view.');
    return actions[name](node);
  };
  return vscode.Disposable.from(
    tree,
    documents,
    showDebugViewsAtStops(() => tree.isVisible),
    picker.onDidChange(() => tree.followConnections()),
    runner.onDidChangeCatalog(() => tree.refresh()),
    sessions.onDidEndRun(({ run }) => run.configuration.transaction === 'commit' && tree.refresh()),
    command('explorer.refresh', (node?: Node) => tree.refresh(node)),
    command('explorer.refreshAll', () => tree.refresh()),
    command('explorer.filter', () => tree.askForFilter()),
    command('explorer.clearFilter', () => tree.filter('')),
    command('explorer.showFailure', showFailure),
    ...RUNNING.map((name) => trustedCommand(`explorer.${name}`, perform(name))),
    ...READING.map((name) => command(`explorer.${name}`, perform(name))),
  );
}
