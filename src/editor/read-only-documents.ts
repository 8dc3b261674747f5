import * as vscode from 'vscode';

/** Texts for editors that are read-only, and so never ask to be saved. Each is kept until its document closes. */
export class ReadOnlyDocuments implements vscode.Disposable {
  private readonly texts = new Map<string, string>();
  private readonly changed = new vscode.EventEmitter<vscode.Uri>();
  private readonly registrations: vscode.Disposable[];
  private lastId = 0;

  /** `whenGone` is what a tab shows that outlives its text, as after a reload. */
  constructor(
    private readonly scheme: string,
    whenGone: string,
  ) {
    this.registrations = [
      vscode.workspace.registerTextDocumentContentProvider(scheme, {
        onDidChange: this.changed.event,
        provideTextDocumentContent: (uri) => this.texts.get(uri.toString()) ?? whenGone,
      }),
      // A change of language is reported as a close too.
      vscode.workspace.onDidCloseTextDocument(({ uri, isClosed }) => isClosed && this.texts.delete(uri.toString())),
    ];
  }

  /** A new document, beside any others with this path. */
  add(path: string, text: string): vscode.Uri {
    const uri = vscode.Uri.from({ scheme: this.scheme, path, query: String(++this.lastId) });
    this.texts.set(uri.toString(), text);
    return uri;
  }

  /** The one document with this path. */
  replace(path: string, text: string): vscode.Uri {
    const uri = vscode.Uri.from({ scheme: this.scheme, path });
    this.texts.set(uri.toString(), text);
    this.changed.fire(uri);
    return uri;
  }

  dispose(): void {
    vscode.Disposable.from(this.changed, ...this.registrations).dispose();
  }
}
