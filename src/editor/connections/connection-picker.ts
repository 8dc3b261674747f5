import * as vscode from 'vscode';
import { describeConnection, environmentNamesServer, resolveConnection } from '../../database/connection-options';
import { UserError } from '../../language/user-error';
import { MendableError, withoutIcons, withoutLinks } from '../notifications';
import { isSqlDocument } from '../sql-documents';
import type { Connector } from './connector';
import { keywordString, type SavedConnection, type SavedConnections } from './saved-connections';

type Choice = vscode.QuickPickItem & { choose?: () => Promise<void> };

/** The status bar item that shows the active connection, and the prompts that pick, add and remove one. */
export class ConnectionPicker implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem('pgstep.connection', vscode.StatusBarAlignment.Right, 101);
  private readonly changed = new vscode.EventEmitter<void>();
  /** The active connection may be another now. */
  readonly onDidChange = this.changed.event;
  private readonly listeners = [
    vscode.window.onDidChangeVisibleTextEditors(() => this.refresh()),
    // Fires when a document's language changes, too.
    vscode.workspace.onDidOpenTextDocument(() => this.refresh()),
    // Another window may have removed the active connection.
    vscode.window.onDidChangeWindowState(({ focused }) => focused && this.announce()),
  ];

  constructor(
    private readonly connections: SavedConnections,
    private readonly connector: Connector,
  ) {
    this.item.name = 'pgstep Connection';
    this.item.command = 'pgstep.pickConnection';
    this.refresh();
  }

  async pick(): Promise<void> {
    const { all, stored, active } = this.connections;
    const mark = (connection: SavedConnection | undefined) => (connection === active ? '$(check)' : '$(blank)');
    const choices: Choice[] = [
      ...all.map((connection) => ({
        label: `${mark(connection)} ${withoutIcons(connection.name)}`,
        description: withoutIcons(describe(connection)),
        choose: () => this.activate(connection.name),
      })),
      {
        label: `${mark(undefined)} PG* environment variables`,
        description: withoutIcons(describe(undefined)),
        choose: () => this.activate(undefined),
      },
      { label: '', kind: vscode.QuickPickItemKind.Separator },
      { label: '$(add) Add Connection…', choose: () => this.add() },
      ...(stored.length > 0 ? [{ label: '$(trash) Remove Connection…', choose: () => this.remove() }] : []),
    ];
    const choice = await vscode.window.showQuickPick(choices, { placeHolder: 'Pick the database to debug on' });
    await choice?.choose?.();
  }

  async add(): Promise<void> {
    const spec = await vscode.window.showInputBox({
      title: 'Add Connection (1/2)',
      prompt: "A URL or a libpq keyword string. A password in it is moved to VS Code's secret storage.",
      placeHolder: 'postgresql://user@localhost:5432/database',
      ignoreFocusOut: true,
      validateInput: (text) => (text.trim() ? problemWith(text) : undefined),
    });
    if (!spec?.trim()) return;
    const typedName = await vscode.window.showInputBox({
      title: 'Add Connection (2/2)',
      prompt: 'A name, for the status bar and for "connection" in launch.json.',
      value: resolveConnection(spec).database,
      ignoreFocusOut: true,
      validateInput: (text) => this.problemWithName(text.trim()),
    });
    const name = typedName?.trim();
    if (!name) return;

    await this.connections.add(name, spec.trim());
    await this.activate(name);
    try {
      await this.connector.withClient(name, () => undefined);
      void vscode.window.showInformationMessage(withoutLinks(`Connected to ${name}.`));
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      throw new MendableError(`${name} is saved, but it does not connect. ${error.message}`, {
        'Remove Connection…': 'pgstep.removeConnection',
      });
    }
  }

  async remove(): Promise<void> {
    const choices = this.connections.stored.map((connection) => ({
      label: withoutIcons(connection.name),
      description: withoutIcons(describe(connection)),
      name: connection.name,
    }));
    if (choices.length === 0) return void vscode.window.showInformationMessage('There is no saved connection.');
    const choice = await vscode.window.showQuickPick(choices, { placeHolder: 'Remove a connection and its password' });
    if (choice) await this.removeNamed(choice.name);
  }

  async removeNamed(name: string): Promise<void> {
    await this.connections.remove(name);
    this.announce();
  }

  lend(loan: { name: string; url: string } | undefined): void {
    this.connections.lend(loan);
    this.announce();
  }

  /** No name stands for the `PG*` variables. */
  async activate(name: string | undefined): Promise<void> {
    await this.connections.activate(name);
    this.announce();
  }

  dispose(): void {
    vscode.Disposable.from(this.item, this.changed, ...this.listeners).dispose();
  }

  private announce(): void {
    this.refresh();
    this.changed.fire();
  }

  private problemWithName(name: string): string | undefined {
    if (!name) return 'Type a name.';
    if (/=|:\/\//.test(name)) return 'A name with = or :// would read as a connection string. Choose another.';
    return this.connections.find(name) && 'A connection has this name already. Choose another.';
  }

  private refresh(): void {
    const { active } = this.connections;
    this.item.text = `$(database) ${withoutIcons(active?.name ?? environmentLabel())}`;
    this.item.tooltip = `pgstep debugs on ${describe(active)}. Click to change.`;
    if (vscode.window.visibleTextEditors.some(({ document }) => isSqlDocument(document))) this.item.show();
    else this.item.hide();
  }
}

function environmentLabel(): string {
  return environmentNamesServer() && !problemWith(undefined)
    ? `${resolveConnection(undefined).database} (PG*)`
    : 'Pick Connection';
}

/** A connection that no longer resolves, because its service is gone say, is described by its problem. */
export function describe(connection: SavedConnection | undefined): string {
  const spec = connection && keywordString(connection.keywords);
  return problemWith(spec) ?? describeConnection(resolveConnection(spec));
}

function problemWith(spec: string | undefined): string | undefined {
  try {
    resolveConnection(spec);
    return undefined;
  } catch (error) {
    if (error instanceof UserError) return error.message;
    throw error;
  }
}
