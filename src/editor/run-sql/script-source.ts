import * as vscode from 'vscode';
import type { Span } from '../../language/lexer';
import { statementAt } from '../../language/script';
import { UserError } from '../../language/user-error';
import { isSqlDocument } from '../sql-documents';

export type Extent = 'statement' | 'selection' | 'file';

/** SQL to run, and where it was taken from. */
export interface ScriptSource {
  text: string;
  origin?: { document: vscode.TextDocument; version: number; offset: number; line: number };
}

/** From the editor that shows `uri`, where a menu gives one, or else from the active one. */
export function takeScript(extent: Extent | 'selectionOrStatement', uri?: vscode.Uri): ScriptSource {
  const editors = [vscode.window.activeTextEditor, ...(uri ? vscode.window.visibleTextEditors : [])];
  const editor = editors.find((each) => each && (!uri || each.document.uri.toString() === uri.toString()));
  if (!editor || !isSqlDocument(editor.document)) throw new UserError('Open an SQL file, and put the cursor in it.');
  const { document, selection } = editor;
  const whole = document.getText();
  const from = ({ start, end }: Span): ScriptSource => ({
    text: whole.slice(start, end),
    origin: { document, version: document.version, offset: start, line: document.positionAt(start).line },
  });

  if (extent === 'file') return from({ start: 0, end: whole.length });
  if (extent === 'selection' || (extent === 'selectionOrStatement' && !selection.isEmpty)) {
    if (selection.isEmpty) throw new UserError('Nothing is selected. Select the SQL to run.');
    // Running one of them could leave out a WHERE.
    if (editor.selections.length > 1) throw new UserError('There are several selections. Make just one.');
    return from({ start: document.offsetAt(selection.start), end: document.offsetAt(selection.end) });
  }
  const statement = statementAt(whole, document.offsetAt(selection.active));
  if (!statement) throw new UserError('This file has no SQL to run. Write a statement, such as `SELECT 1;`.');
  return from({ start: statement.start, end: statement.copyData?.end ?? statement.end });
}
