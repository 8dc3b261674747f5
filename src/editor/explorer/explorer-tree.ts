import * as vscode from 'vscode';
import { environmentNamesServer } from '../../database/connection-options';
import { CatalogReader } from '../../database/explorer/catalog-reader';
import { describe } from '../connections/connection-picker';
import { type Connector, ENVIRONMENT_SPEC } from '../connections/connector';
import type { SavedConnection, SavedConnections } from '../connections/saved-connections';
import { SANDBOX_CONNECTION } from '../tryout/window-sandbox';
import { databaseNodes, failureNodes, matchNodes, type Node, treeItem } from './nodes';

/** The view. It connects only when a connection is unfolded, and keeps what it has read until it is refreshed. */
export class ExplorerTree implements vscode.TreeDataProvider<Node>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<Node | undefined>();
  readonly onDidChangeTreeData = this.changed.event;
  private readonly view = vscode.window.createTreeView('pgstep.explorer', {
    treeDataProvider: this,
    showCollapseAll: true,
  });
  private roots: Node[] = [];
  private activeName?: string;
  private filterText = '';

  constructor(
    private readonly connections: SavedConnections,
    private readonly connector: Connector,
  ) {}

  get isVisible(): boolean {
    return this.view.visible;
  }

  getTreeItem({ id, item }: Node): vscode.TreeItem {
    return { ...item(), id };
  }

  getParent({ parent }: Node): Node | undefined {
    return parent;
  }

  getChildren(node?: Node): Promise<Node[]> | Node[] | undefined {
    if (node) return (node.children ??= node.load?.().catch((error: unknown) => failureNodes(node, error)));
    this.updateRoots();
    return this.roots;
  }

  /** Redraws only if something changed: this is called whenever the window gets the focus. */
  followConnections(): void {
    if (this.updateRoots()) this.changed.fire(undefined);
  }

  /** Reads again what is unfolded of a node's connection, or of all. */
  refresh(node?: Node): void {
    for (const each of this.roots.filter(({ root }) => !node || root === node.root)) each.children = undefined;
    this.changed.fire(undefined);
  }

  /** VS Code's own search sees only the rows that are loaded, so this one asks the server. */
  async askForFilter(): Promise<void> {
    const text = await vscode.window.showInputBox({
      title: 'Filter by Name',
      prompt: 'Part of a name, or of schema.name. All schemas are searched.',
      value: this.filterText,
    });
    if (text === undefined) return;
    this.filter(text.trim());
    this.updateRoots();
    const shown = this.roots.find(({ root }) => root.name === this.activeName) ?? this.roots[0];
    // This ends only once the matches are in, when taking the focus would interrupt the user.
    if (shown) await this.view.reveal(shown, { expand: true, select: false });
  }

  filter(text: string): void {
    this.filterText = text;
    this.view.message = text ? `Names with “${text}”` : undefined;
    void vscode.commands.executeCommand('setContext', 'pgstep.explorerFiltered', text !== '');
    this.refresh();
  }

  dispose(): void {
    for (const { root } of this.roots) void root.reader.close();
    vscode.Disposable.from(this.view, this.changed).dispose();
  }

  /** Whether anything changed. */
  private updateRoots(): boolean {
    const [before, activeBefore] = [this.roots, this.activeName];
    this.activeName = this.connections.active?.name;
    this.roots = [...this.connections.all, ...(environmentNamesServer() ? [undefined] : [])]
      .map((connection) => this.connectionNode(connection))
      .map((node) => before.find(({ id }) => id === node.id) ?? node);
    const gone = before.filter((node) => !this.roots.includes(node));
    for (const { root } of gone) void root.reader.close();
    return gone.length > 0 || before.length !== this.roots.length || activeBefore !== this.activeName;
  }

  private connectionNode(connection: SavedConnection | undefined): Node {
    const name = connection?.name;
    const spec = name ?? ENVIRONMENT_SPEC;
    const server = describe(connection);
    const isSaved = this.connections.stored.some((stored) => stored.name === name);
    const node: Node = {
      id: JSON.stringify([spec, server]),
      root: { name, spec, reader: new CatalogReader(() => this.connector.open(spec)) },
      item: () => {
        const isActive = name === this.activeName;
        return treeItem({
          label: name ?? 'PG* environment',
          description: isActive ? `active · ${server}` : server,
          icon: 'database',
          color: isActive ? 'charts.green' : undefined,
          offers: ['connection', !isActive && 'inactive', isSaved ? 'saved' : name === SANDBOX_CONNECTION && 'sandbox'],
          state: 'Collapsed',
        });
      },
      load: () => (this.filterText ? matchNodes(node, this.filterText) : databaseNodes(node)),
    };
    return node;
  }
}
