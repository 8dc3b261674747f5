import {
  LSPErrorCodes,
  ResponseError,
  type ServerCapabilities,
  type TextDocumentPositionParams,
} from 'vscode-languageserver';
import type { DocumentStatement } from '../../language/document';
import { rename, renameTarget } from '../../language/features/rename';
import { quoteIdentifier } from '../../language/identifiers';
import { UserError } from '../../language/user-error';
import { loadSqlParser } from '../../language/uses';
import type { OpenDocument } from '../documents';
import type { Context } from '../feature';

export const capabilities: ServerCapabilities = { renameProvider: { prepareProvider: true } };

export function register({ connection, documents }: Context): void {
  /** `offset` counts from the statement's start. */
  async function at<T>(
    { textDocument, position }: TextDocumentPositionParams,
    answer: (document: OpenDocument, statement: DocumentStatement, offset: number) => T,
  ): Promise<T | null> {
    await loadSqlParser();
    const document = documents.get(textDocument.uri);
    const offset = document?.offsetAt(position) ?? 0;
    const statement = document?.sql.statementAt(offset);
    try {
      return document && statement ? answer(document, statement, offset - statement.start) : null;
    } catch (error) {
      throw error instanceof UserError ? new ResponseError(LSPErrorCodes.RequestFailed, error.message) : error;
    }
  }

  connection.onPrepareRename((params) =>
    at(params, (document, { analysis, start }, offset) => {
      const target = renameTarget(analysis, offset);
      return { range: document.rangeOf(target, start), placeholder: quoteIdentifier(target.variable.name) };
    }),
  );
  connection.onRenameRequest((params) =>
    at(params, (document, { analysis, start }, offset) => {
      const edits = rename(analysis, offset, params.newName);
      return {
        changes: {
          [document.uri]: edits.map((edit) => ({ range: document.rangeOf(edit, start), newText: edit.text })),
        },
      };
    }),
  );
}
