import * as vscode from 'vscode';
import type { Span } from '../../language/lexer';
import type { ScriptSource } from './script-source';

/** Marks where the last run of a document failed, until the document is edited, closed or run again. */
export class ErrorMarks implements vscode.Disposable {
  private readonly diagnostics = vscode.languages.createDiagnosticCollection('pgstep.run');
  private readonly listeners = [
    vscode.workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
      if (contentChanges.length > 0) this.diagnostics.delete(document.uri);
    }),
    vscode.workspace.onDidCloseTextDocument(({ uri }) => this.diagnostics.delete(uri)),
  ];

  mark({ origin }: ScriptSource, { start, end }: Span, message: string, sqlstate?: string): void {
    if (!origin || origin.document.isClosed || origin.document.version !== origin.version) return;
    const { document, offset } = origin;
    const range = new vscode.Range(document.positionAt(offset + start), document.positionAt(offset + end));
    const diagnostic = Object.assign(new vscode.Diagnostic(range, message), { source: 'Run SQL', code: sqlstate });
    this.diagnostics.set(document.uri, [diagnostic]);
  }

  clear({ origin }: ScriptSource): void {
    if (origin) this.diagnostics.delete(origin.document.uri);
  }

  dispose(): void {
    vscode.Disposable.from(this.diagnostics, ...this.listeners).dispose();
  }
}
