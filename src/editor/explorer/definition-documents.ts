import * as vscode from 'vscode';

export const DEFINITION_SCHEME = 'pgstep-definition';

/** Shows definitions as read-only documents, one for each object of each connection. */
export class DefinitionDocuments implements vscode.TextDocumentContentProvider, vscode.Disposable {
  private readonly texts = new Map<string, string>();
  private readonly changed = new vscode.EventEmitter<vscode.Uri>();
  readonly onDidChange = this.changed.event;
  private readonly listener = vscode.workspace.onDidCloseTextDocument(({ uri }) => this.texts.delete(uri.toString()));

  /** `path` ends in the tab's title. */
  async show(path: string[], text: string): Promise<void> {
    const segments = path.map((segment) => segment.replace(/[%/\\\r\n]/g, encodeURIComponent));
    const uri = vscode.Uri.from({ scheme: DEFINITION_SCHEME, path: `/${segments.join('/')}.pgsql` });
    this.texts.set(uri.toString(), text);
    this.changed.fire(uri);
    await vscode.window.showTextDocument(uri, { preserveFocus: true });
  }

  provideTextDocumentContent(uri: vscode.Uri): string {
    return this.texts.get(uri.toString()) ?? '-- Choose Show Definition in the explorer to read this again.\n';
  }

  dispose(): void {
    vscode.Disposable.from(this.changed, this.listener).dispose();
  }
}
