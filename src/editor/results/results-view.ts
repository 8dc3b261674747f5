import * as vscode from 'vscode';
import { quantity } from '../../language/quantity';
import { showFailure } from '../notifications';
import { ReadOnlyDocuments } from '../read-only-documents';
import { loadPage } from '../webview-page';
import { exportTab } from './export-tab';
import { HEADER_ROW, type Cell, type MessageFromPage, type MessageToPage, type TabRequest } from './messages';
import { ResultTab } from './result-tab';
import type { ResultGrid, ShownResult } from './shown-result';

const VIEW_ID = 'pgstep.results';
const FILE_EXTENSIONS: Record<string, string> = { json: 'json', jsonb: 'json', xml: 'xml' };

/** The SQL Results panel. The results live here, so its page may come and go. */
export class ResultsView implements ResultGrid, vscode.Disposable {
  private tabs: ResultTab[] = [];
  private view?: vscode.WebviewView;
  private readonly cells = new ReadOnlyDocuments('pgstep-cell', '');
  private readonly registration = vscode.window.registerWebviewViewProvider(
    VIEW_ID,
    { resolveWebviewView: (view) => this.adopt(view) },
    { webviewOptions: { retainContextWhenHidden: true } },
  );

  constructor(private readonly extensionUri: vscode.Uri) {}

  get isVisible(): boolean {
    return this.view?.visible ?? false;
  }

  async show(results: ShownResult[], { reveal }: { reveal: boolean }): Promise<void> {
    const earlier = this.tabs;
    // A result that is shown again has been read from already.
    this.tabs = results.map((result) => earlier.find((tab) => tab.result === result) ?? new ResultTab(result));
    for (const tab of earlier) if (!this.tabs.includes(tab)) void tab.kept.release();
    const unread = this.tabs.filter((tab) => !earlier.includes(tab));
    this.postTabs();
    const revealed = reveal && vscode.commands.executeCommand(`${VIEW_ID}.focus`, { preserveFocus: true });
    await Promise.all([this.readMore(unread), revealed]);
  }

  dispose(): void {
    for (const tab of this.tabs) void tab.kept.release();
    this.registration.dispose();
    this.cells.dispose();
  }

  private adopt(view: vscode.WebviewView): void {
    this.view = view;
    view.onDidDispose(() => this.view === view && (this.view = undefined));
    view.onDidChangeVisibility(() => view.visible && this.postTabs());
    view.webview.onDidReceiveMessage((message: MessageFromPage) => {
      if (message.type === 'ready') return this.postTabs();
      const tab = this.tabs.find(({ id }) => id === message.id);
      if (tab) this.answer(tab, message).catch(showFailure);
    });
    loadPage(view.webview, this.extensionUri, { title: 'SQL Results', name: 'results' });
  }

  private async answer(tab: ResultTab, request: TabRequest): Promise<void> {
    switch (request.type) {
      case 'block':
        return this.post({ type: 'block', id: tab.id, block: tab.block(request.first) });
      case 'more':
        return this.readMore([tab]);
      case 'open':
        return this.open(tab, request.cell);
      case 'copy':
        return this.copy(tab, request);
      case 'act':
        return this.refreshAfter(tab, request.row, async () => {
          const [action, row] = [tab.result.actions?.[request.action], tab.kept.rows[request.row]];
          if (action && row && (action.appliesTo?.(row) ?? true)) await action.run(row);
        });
      case 'refresh':
        return this.refreshAfter(tab, request.row);
      case 'export':
        return exportTab(tab, request.format).finally(() => this.postTabs());
    }
  }

  private async readMore(tabs: ResultTab[]): Promise<void> {
    await Promise.all(tabs.map(({ kept }) => kept.readMore()));
    this.postTabs();
  }

  private async copy(tab: ResultTab, { rows, left, right }: TabRequest & { type: 'copy' }): Promise<void> {
    await vscode.env.clipboard.writeText(tab.clipboardText(rows, left, right));
    const count = rows.filter((row) => row !== HEADER_ROW).length;
    const isShortOfAll = count === tab.kept.rows.length && tab.kept.rest.state !== 'none';
    const message = isShortOfAll ? `Copied the ${quantity(count, 'row')} read so far.` : 'Copied.';
    vscode.window.setStatusBarMessage(message, 4000);
  }

  private async open({ kept }: ResultTab, { row, column }: Cell): Promise<void> {
    const [value, heading] = [kept.rows[row]?.[column], kept.columns[column]];
    if (value === null) vscode.window.setStatusBarMessage('The value is NULL.', 2000);
    if (typeof value !== 'string' || !heading) return;
    const name = `${heading.name.replace(/[/\\]/g, '_')}, row ${row + 1}.${FILE_EXTENSIONS[heading.type] ?? 'txt'}`;
    await vscode.commands.executeCommand('vscode.open', this.cells.add(`/${name}`, value));
  }

  private async refreshAfter(tab: ResultTab, row: number, action?: () => Promise<void>): Promise<void> {
    if (tab.isBusy) return;
    tab.isBusy = true;
    try {
      await action?.().catch(showFailure);
      await vscode.window.withProgress({ location: { viewId: VIEW_ID } }, () => this.refresh(tab, row));
    } finally {
      tab.isBusy = false;
    }
  }

  private async refresh(tab: ResultTab, row: number): Promise<void> {
    if (!tab.result.refresh || !this.tabs.includes(tab)) return;
    const fresh = new ResultTab(await tab.result.refresh());
    const place = await fresh.catchUp(tab, row);
    // Something else may have been shown meanwhile.
    if (!this.tabs.includes(tab)) return fresh.kept.release();
    this.tabs = this.tabs.map((each) => (each === tab ? fresh : each));
    this.post({ type: 'refreshed', id: tab.id, tab: fresh.model, row: place });
    await tab.kept.release();
  }

  private postTabs(): void {
    this.post({ type: 'tabs', tabs: this.tabs.map(({ model }) => model) });
  }

  private post(message: MessageToPage): void {
    void this.view?.webview.postMessage(message);
  }
}
