import * as vscode from 'vscode';
import type { Status } from '../../lsp/protocol';
import { isSqlDocument } from '../sql-documents';

/** The one sign that the language server cannot reach the database. */
export class CatalogStatus implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem('pgstep.catalog', vscode.StatusBarAlignment.Right, 100.9);
  private readonly listener = vscode.window.onDidChangeVisibleTextEditors(() => this.refresh());
  private isLost = false;

  constructor() {
    this.item.name = 'pgstep Catalog';
    this.item.text = '$(debug-disconnect) Catalog offline';
    this.item.command = 'pgstep.refreshCatalog';
    this.item.backgroundColor = new vscode.ThemeColor('statusBarItem.warningBackground');
  }

  show({ state, message = 'The database does not answer.' }: Status): void {
    // An attempt to reconnect changes nothing until it ends, or the item would blink.
    if (state === 'loading') return;
    this.isLost = state === 'lost';
    this.item.tooltip = `${message}\nCompletion may lack the database's objects. Click to connect again.`;
    this.refresh();
  }

  dispose(): void {
    vscode.Disposable.from(this.item, this.listener).dispose();
  }

  private refresh(): void {
    const isRelevant = vscode.window.visibleTextEditors.some(({ document }) => isSqlDocument(document));
    if (this.isLost && isRelevant) this.item.show();
    else this.item.hide();
  }
}
