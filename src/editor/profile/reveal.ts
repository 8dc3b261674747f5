import * as vscode from 'vscode';
import { placedLine } from '../../profile/lines';
import type { PlacedRoutine } from '../../profile/profile';
import type { MeasuredCopies } from './measured-copies';
import { findMeasured, uriOf } from './measured-text';

/** Puts the cursor on a measured line. In a routine that has been edited since, that is where the line was. */
export async function revealLine(copies: MeasuredCopies, placed: PlacedRoutine, bodyLine: number): Promise<void> {
  const document = (await openHome(placed)) ?? (await copies.open(placed));
  const line = placedLine(findMeasured(document, placed) ?? placed, bodyLine);
  const { lineNumber, firstNonWhitespaceCharacterIndex } = document.lineAt(Math.min(line, document.lineCount) - 1);
  const start = new vscode.Position(lineNumber, firstNonWhitespaceCharacterIndex);
  const selection = new vscode.Range(start, start);
  await vscode.window.showTextDocument(document, { viewColumn: columnFor(document), selection });
}

async function openHome(placed: PlacedRoutine): Promise<vscode.TextDocument | undefined> {
  const uri = uriOf(placed.place);
  // Opening an untitled document that was closed would make an empty one.
  if (uri?.scheme === 'untitled') return vscode.workspace.textDocuments.find((each) => sameUri(each.uri, uri));
  try {
    const document = uri && (await vscode.workspace.openTextDocument(uri));
    // The server's routine may have been replaced, or the measured one rolled back.
    return document && (placed.place.origin === 'file' || findMeasured(document, placed)) ? document : undefined;
  } catch {
    // The file was deleted, or the routine dropped.
    return undefined;
  }
}

/** Never over the panel, whose group is the active one after a click in it. */
function columnFor(document: vscode.TextDocument): vscode.ViewColumn {
  const editors = vscode.window.visibleTextEditors.filter(({ viewColumn }) => viewColumn !== undefined);
  const editor = editors.find((each) => each.document === document) ?? editors[0];
  const hasPanel = ({ activeTab }: vscode.TabGroup) => activeTab?.input instanceof vscode.TabInputWebview;
  const free = vscode.window.tabGroups.all.find((group) => !hasPanel(group));
  return editor?.viewColumn ?? free?.viewColumn ?? vscode.ViewColumn.Beside;
}

function sameUri(a: vscode.Uri, b: vscode.Uri): boolean {
  return a.toString() === b.toString();
}
