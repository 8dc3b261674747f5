import type { Location, ServerCapabilities } from 'vscode-languageserver';
import { meaningsAt } from '../../language/features/hover';
import type { Span } from '../../language/lexer';
import { THIS_DOCUMENT } from '../../language/names/body-objects';
import type { Context } from '../feature';
import { ServerDefinitions } from '../server-definitions';

export const capabilities: ServerCapabilities = { definitionProvider: true };

export function register(context: Context): void {
  const onServer = new ServerDefinitions(context);
  context.connection.onDefinition(async ({ textDocument, position }) => {
    const document = context.documents.get(textDocument.uri);
    if (!document) return null;
    const offset = document.offsetAt(position);
    const here = (span: Span): Location => ({ uri: document.uri, range: document.rangeOf(span) });
    const locations = meaningsAt(document.sql, offset, context.catalogFor(document, offset)).map(async (meaning) => {
      const { span, origin } = meaning;
      if (span) return here(span);
      if (origin?.kind !== 'file') return onServer.locate(meaning);
      return origin.uri === THIS_DOCUMENT ? here(origin.span) : context.locate(origin);
    });
    return (await Promise.all(locations)).flatMap((location) => location ?? []);
  });
}
