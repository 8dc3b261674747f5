import * as vscode from 'vscode';
import { withoutIcons } from '../notifications';
import { isSqlDocument } from '../sql-documents';
import type { OpenSessions } from './open-sessions';

/** Quick statements and single pages do not make the status bar flicker. */
const STEADY_MS = 300;

export function isAutocommit(): boolean {
  return vscode.workspace.getConfiguration('pgstep').get('autocommit', true);
}

/** Shows what is running, and each open transaction or else the commit mode. */
export class RunStatus implements vscode.Disposable {
  private isBusy = false;
  private readonly busy = statusItem('running', 'pgstep Running SQL', 99);
  private readonly transaction = statusItem('transaction', 'pgstep Transaction', 100);
  private readonly listeners: vscode.Disposable[];
  private timer?: NodeJS.Timeout;
  private hadTransaction = false;

  constructor(private readonly sessions: OpenSessions) {
    this.busy.text = '$(loading~spin) Cancel SQL';
    this.busy.tooltip = 'SQL is running, or its rows are being fetched. Click to cancel.';
    this.busy.command = 'pgstep.cancelSql';
    this.listeners = [
      sessions.onDidChange(() => this.refresh()),
      vscode.window.onDidChangeVisibleTextEditors(() => this.refresh()),
      vscode.workspace.onDidOpenTextDocument(() => this.refresh()),
      vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration('pgstep') && this.refresh()),
    ];
    this.refresh();
  }

  refresh(): void {
    this.showTransactions();
    if (this.sessions.busy.length > 0) this.timer ??= setInterval(() => this.showBusy(), STEADY_MS);
  }

  dispose(): void {
    clearInterval(this.timer);
    vscode.Disposable.from(this.busy, this.transaction, ...this.listeners).dispose();
  }

  private showBusy(): void {
    const isBusy = this.sessions.busy.length > 0;
    if (isBusy !== this.isBusy) void vscode.commands.executeCommand('setContext', 'pgstep.sqlRunning', isBusy);
    this.isBusy = isBusy;
    if (isBusy) return this.busy.show();
    this.busy.hide();
    clearInterval(this.timer);
    this.timer = undefined;
  }

  private showTransactions(): void {
    const item = this.transaction;
    const open = this.sessions.withTransaction;
    const [first] = open;
    if (this.hadTransaction !== open.length > 0) {
      this.hadTransaction = open.length > 0;
      void vscode.commands.executeCommand('setContext', 'pgstep.inTransaction', this.hadTransaction);
    }
    if (first) {
      const hasFailed = open.some(({ session }) => session.transaction === 'failed');
      const where = this.sessions.isActive(first) ? '' : ` on ${withoutIcons(first.name)}`;
      const text =
        open.length > 1 ? `${open.length} open transactions` : `Transaction ${first.session.transaction}${where}`;
      item.text = `$(${hasFailed ? 'error' : 'git-commit'}) ${text}`;
      item.tooltip = `Not committed on ${open.map(({ name }) => name).join(', ')}. Click to commit or roll back.`;
      item.backgroundColor = new vscode.ThemeColor(`statusBarItem.${hasFailed ? 'error' : 'warning'}Background`);
      item.command = 'pgstep.endTransaction';
      return item.show();
    }
    item.text = isAutocommit() ? 'Autocommit' : 'Manual commit';
    item.tooltip = isAutocommit()
      ? 'Run SQL commits each statement. Click to commit by hand.'
      : 'Run SQL opens a transaction, which you commit or roll back. Click for autocommit.';
    item.backgroundColor = undefined;
    item.command = 'pgstep.toggleAutocommit';
    if (vscode.window.visibleTextEditors.some(({ document }) => isSqlDocument(document))) item.show();
    else item.hide();
  }
}

function statusItem(id: string, name: string, priority: number): vscode.StatusBarItem {
  const item = vscode.window.createStatusBarItem(`pgstep.${id}`, vscode.StatusBarAlignment.Right, priority + 0.5);
  item.name = name;
  return item;
}
