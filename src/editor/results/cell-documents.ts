import * as vscode from 'vscode';

const CELL_SCHEME = 'pgstep-cell';
const EXTENSIONS: Record<string, string> = { json: 'json', jsonb: 'json', xml: 'xml' };

/** Whole values, in editors that are read-only and so never ask to be saved. */
export class CellDocuments implements vscode.Disposable {
  private readonly values = new Map<string, string>();
  private lastId = 0;
  private readonly registration = vscode.workspace.registerTextDocumentContentProvider(CELL_SCHEME, {
    provideTextDocumentContent: ({ query }) => this.values.get(query) ?? '',
  });
  private readonly closing = vscode.workspace.onDidCloseTextDocument((document) => {
    // A change of language is reported as a close too.
    if (document.uri.scheme === CELL_SCHEME && document.isClosed) this.values.delete(document.uri.query);
  });

  async open(name: string, type: string, value: string): Promise<void> {
    const query = String(++this.lastId);
    this.values.set(query, value);
    const path = `/${name.replace(/[/\\]/g, '_')}.${EXTENSIONS[type] ?? 'txt'}`;
    await vscode.commands.executeCommand('vscode.open', vscode.Uri.from({ scheme: CELL_SCHEME, path, query }));
  }

  dispose(): void {
    this.registration.dispose();
    this.closing.dispose();
  }
}
