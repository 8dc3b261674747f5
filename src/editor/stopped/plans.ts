import * as vscode from 'vscode';
import type { Explanation } from '../../engine/evaluation';
import { chosenStatement } from './chosen-statement';
import { planText } from './plan-text';

export const PLAN_SCHEME = 'pgstep-plan';

/** Shows a statement's plan in a read-only document beside the code. */
export class Plans implements vscode.TextDocumentContentProvider, vscode.Disposable {
  private readonly texts = new Map<string, string>();
  private shown = 0;
  private readonly listener = vscode.workspace.onDidCloseTextDocument(({ uri }) => {
    if (uri.scheme === PLAN_SCHEME) this.texts.delete(uri.query);
  });

  async explainAtCursor(): Promise<void> {
    const { session, frame, line } = await chosenStatement();
    const explanation = (await session.customRequest('pgstep/explain', { frameId: frame.id, line })) as Explanation;

    // Each has its own address, so that a plan which the user keeps open can be compared with the next.
    const uri = vscode.Uri.from({ scheme: PLAN_SCHEME, path: `Plan of line ${line}`, query: String(++this.shown) });
    this.texts.set(uri.query, planText(explanation, frame.name));
    await vscode.window.showTextDocument(uri, { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true });
  }

  provideTextDocumentContent({ query }: vscode.Uri): string {
    return this.texts.get(query) ?? 'This plan is no longer kept. Run Explain This Statement again.';
  }

  dispose(): void {
    this.listener.dispose();
  }
}
