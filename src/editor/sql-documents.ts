import type * as vscode from 'vscode';

/** `.sql` files keep the language that VS Code or another extension gives them, and are served all the same. */
export const SQL_LANGUAGES = ['plpgsql', 'sql'];

export function isSqlDocument({ languageId }: vscode.TextDocument): boolean {
  return SQL_LANGUAGES.includes(languageId);
}
