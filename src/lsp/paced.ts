import { setImmediate } from 'node:timers/promises';
import { LSPErrorCodes, ResponseError } from 'vscode-languageserver';
import type { DocumentStatement } from '../language/document';
import { loadSqlParser } from '../language/uses';
import type { OpenDocument } from './documents';

const SLICE_MS = 4;

/** Gives the statements to analyse, and every few milliseconds lets waiting requests, such as completion, go first. */
export async function* paced(statements: DocumentStatement[]): AsyncGenerator<DocumentStatement> {
  let sliceEnd = 0;
  for (const statement of statements) {
    if (performance.now() > sliceEnd) {
      await setImmediate();
      // The parser replaces itself after it has run out of stack.
      await loadSqlParser();
      sliceEnd = performance.now() + SLICE_MS;
    }
    yield statement;
  }
}

/** For a request's answer, which an edit meanwhile makes worthless. */
export async function* pacedUntilEdited(document: OpenDocument): AsyncGenerator<DocumentStatement> {
  const { version } = document;
  for await (const statement of paced(document.sql.statements)) {
    if (document.version !== version) throw new ResponseError(LSPErrorCodes.ContentModified, 'The document changed.');
    yield statement;
  }
}
