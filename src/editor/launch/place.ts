import path from 'node:path';
import * as vscode from 'vscode';
import { isSqlDocument } from '../sql-documents';

export interface Place {
  document: vscode.TextDocument;
  position: vscode.Position;
}

/** The SQL editor that has the focus, or else one in view: the focus may be in the form or the Debug Console. */
export function activePlace(): Place | undefined {
  const { activeTextEditor, visibleTextEditors } = vscode.window;
  const editor = (activeTextEditor ? [activeTextEditor] : visibleTextEditors).find(({ document }) =>
    isSqlDocument(document),
  );
  return editor && { document: editor.document, position: editor.selection.active };
}

/** A CodeLens gives a command both arguments, and a menu only the first. */
export async function placeOfCommand(uri?: vscode.Uri, position?: vscode.Position): Promise<Place | undefined> {
  if (!uri || !(position instanceof vscode.Position)) return activePlace();
  return { document: await vscode.workspace.openTextDocument(uri), position };
}

export function folderOf(place: Place | undefined): vscode.WorkspaceFolder | undefined {
  return (place && vscode.workspace.getWorkspaceFolder(place.document.uri)) ?? vscode.workspace.workspaceFolders?.[0];
}

/** With no folder open, a file's own folder may be a home directory, so only the files beside it are searched. */
export function sourceAttributes(folder: vscode.WorkspaceFolder | undefined, place: Place | undefined) {
  const root = folder ?? vscode.workspace.workspaceFolders?.[0];
  const serverSources = 'uri';
  if (root) return { serverSources, cwd: root.uri.fsPath };
  if (place?.document.uri.scheme !== 'file') return { serverSources, sources: [] };
  return { serverSources, cwd: path.dirname(place.document.uri.fsPath), sources: ['*.{sql,pgsql,plpgsql}'] };
}
