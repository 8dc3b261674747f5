import * as vscode from 'vscode';
import { findDefinitions } from '../language/definitions';

/** A larger file is a dump, and reading it after each keystroke would stall the extension host. */
const MAX_CHARACTERS = 5_000_000;

/** A Debug link above each PL/pgSQL routine and DO block. */
export class DebugLenses implements vscode.CodeLensProvider, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  private readonly listener = vscode.workspace.onDidChangeConfiguration((change) => {
    if (change.affectsConfiguration('pgstep.codeLens')) this.changed.fire();
  });
  readonly onDidChangeCodeLenses = this.changed.event;

  provideCodeLenses(document: vscode.TextDocument): vscode.CodeLens[] {
    const text = document.getText();
    if (!vscode.workspace.getConfiguration('pgstep', document).get('codeLens') || text.length > MAX_CHARACTERS) {
      return [];
    }
    return findDefinitions(text)
      .filter(({ language, body }) => language === 'plpgsql' && body)
      .map(({ range, name }) => {
        const start = document.positionAt(range.start);
        return new vscode.CodeLens(new vscode.Range(start, start), {
          title: 'Debug',
          tooltip: `Debug ${name ?? 'this block'} as it is written here, then roll back`,
          command: 'pgstep.debugAtCursor',
          arguments: [document.uri, start],
        });
      });
  }

  dispose(): void {
    this.listener.dispose();
    this.changed.dispose();
  }
}
