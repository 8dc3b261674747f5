import type { ServerCapabilities } from 'vscode-languageserver';
import { meaningsAt } from '../../language/hover';
import type { Context } from '../feature';
import { ServerDefinitions } from '../server-definitions';

export const capabilities: ServerCapabilities = { definitionProvider: true };

export function register(context: Context): void {
  const onServer = new ServerDefinitions(context);
  context.connection.onDefinition(async ({ textDocument, position }) => {
    const document = context.documents.get(textDocument.uri);
    if (!document) return null;
    const offset = document.offsetAt(position);
    const locations = meaningsAt(document.sql, offset, context.catalogFor(document, offset)).map(async (meaning) => {
      const { span, origin } = meaning;
      if (span) return { uri: document.uri, range: document.rangeOf(span) };
      return origin?.kind === 'file' ? context.locate(origin) : onServer.locate(meaning);
    });
    return (await Promise.all(locations)).flatMap((location) => location ?? []);
  });
}
