import * as vscode from 'vscode';
import { namePathAt } from '../language/identifiers';

/** Tells the debug hover what to evaluate. VS Code's own guess breaks `"Odd Name"`, `$1` and `x::text`. */
export const hoverExpressions: vscode.EvaluatableExpressionProvider = {
  provideEvaluatableExpression(document, { line, character }) {
    const name = namePathAt(document.lineAt(line).text, character);
    return name && new vscode.EvaluatableExpression(new vscode.Range(line, name.start, line, name.end));
  },
};
