import * as vscode from 'vscode';
import { namePathAt } from '../../language/identifiers';
import { isSymbol, tokenize } from '../../language/lexer';
import { routineOnLine } from '../document-routines';

const MAX_SELECTED_CHARACTERS = 10_000;

/** Tells the debug hover what to evaluate. VS Code's own guess breaks `"Odd Name"`, `$1` and `x::text`. */
export const hoverExpressions: vscode.EvaluatableExpressionProvider = {
  provideEvaluatableExpression(document, position) {
    const { line, character } = position;
    const span = namePathAt(document.lineAt(line).text, character);
    const name = span && new vscode.Range(line, span.start, line, span.end);
    const selection = vscode.window.visibleTextEditors
      .flatMap((editor) => (editor.document === document ? editor.selections : []))
      // A double click selects only the `id` of `item.id`.
      .find((each) => !each.isEmpty && each.contains(position) && !name?.contains(each));
    return (selection && selectedExpression(document, selection)) ?? (name && new vscode.EvaluatableExpression(name));
  },
};

/** Undefined for whole statements, which are selected to be copied or moved. */
function selectedExpression(document: vscode.TextDocument, selection: vscode.Range) {
  const [start, end] = [document.offsetAt(selection.start), document.offsetAt(selection.end)];
  const body = routineOnLine(document, selection.start.line)?.routine.body;
  if (!body || start < body.start || end > body.end || end - start > MAX_SELECTED_CHARACTERS) return undefined;
  // In a body between single quotes, the file has each quote doubled.
  const text = body.text.slice(body.fromFile(start), body.fromFile(end));
  const tokens = tokenize(text);
  if (tokens.length === 0 || tokens.some((token) => token.unterminated || isSymbol(token, ';'))) return undefined;
  return new vscode.EvaluatableExpression(selection, text.trim());
}
