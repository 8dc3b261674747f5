import * as vscode from 'vscode';
import type { Explanation } from '../../engine/evaluation';
import type { ReadOnlyDocuments } from '../read-only-documents';
import { chosenStatement } from './chosen-statement';

/** Shows a statement's plan beside the code, where it can be kept open and compared with the next. */
export async function explainAtCursor(plans: ReadOnlyDocuments): Promise<void> {
  const { session, frame, line } = await chosenStatement();
  const explanation = (await session.customRequest('pgstep/explain', { frameId: frame.id, line })) as Explanation;
  const uri = plans.add(`Plan of line ${line}`, planText(explanation, frame.name));
  await vscode.window.showTextDocument(uri, { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true });
}

function planText({ query, dynamic, plan }: Explanation, frameName: string): string {
  return [
    `-- ${dynamic ? 'The text to EXECUTE' : 'The query'}, in ${frameName}`,
    query.trim(),
    '',
    ...(plan?.length ? ['-- Its plan, with the current values', ...plan] : ['-- It has no plan.']),
    '',
  ].join('\n');
}
