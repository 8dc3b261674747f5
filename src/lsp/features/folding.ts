import type { ServerCapabilities } from 'vscode-languageserver';
import { foldsOf } from '../../language/features/folding';
import type { Context } from '../feature';

export const capabilities: ServerCapabilities = { foldingRangeProvider: true };

export function register({ connection, documents }: Context): void {
  connection.onFoldingRanges(({ textDocument }) => {
    const sql = documents.get(textDocument.uri)?.sql;
    return sql
      ? foldsOf(sql).map(({ first, last, kind }) => ({ startLine: first - 1, endLine: last - 1, kind }))
      : null;
  });
}
