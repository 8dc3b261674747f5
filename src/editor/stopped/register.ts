import * as vscode from 'vscode';
import { command } from '../commands';
import { ReadOnlyDocuments } from '../read-only-documents';
import { SQL_LANGUAGES } from '../sql-documents';
import { explainAtCursor } from './explain';
import { hoverExpressions } from './hover-expression';
import { inlineValues } from './inline-values';
import { SlowEvaluations } from './slow-evaluations';

export function registerStopped(): vscode.Disposable {
  const plans = new ReadOnlyDocuments('pgstep-plan', 'This plan is no longer kept. Run Explain This Statement again.');
  const slowEvaluations = new SlowEvaluations();
  return vscode.Disposable.from(
    plans,
    slowEvaluations,
    vscode.languages.registerEvaluatableExpressionProvider(SQL_LANGUAGES, hoverExpressions),
    vscode.languages.registerInlineValuesProvider(SQL_LANGUAGES, inlineValues),
    command('explainStatement', () => explainAtCursor(plans)),
    command('cancelEvaluation', () => slowEvaluations.cancelAll()),
  );
}
