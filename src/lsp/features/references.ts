import { DocumentHighlightKind, type Location, type ServerCapabilities } from 'vscode-languageserver';
import type { TextDocumentPositionParams } from 'vscode-languageserver';
import { TextDocument } from 'vscode-languageserver-textdocument';
import type { Catalog } from '../../language/catalog';
import { SqlDocument, type DocumentStatement } from '../../language/document';
import { outlineOf } from '../../language/features/outline';
import { namesIn, useAt, usesOf, type ObjectMention } from '../../language/uses';
import type { OpenDocument } from '../documents';
import type { Context } from '../feature';
import { paced } from '../paced';

export const capabilities: ServerCapabilities = { referencesProvider: true, documentHighlightProvider: true };

export function register(context: Context): void {
  async function cursorAt({ textDocument, position }: TextDocumentPositionParams) {
    const document = context.documents.get(textDocument.uri);
    const statement = document?.sql.statementAt(document.offsetAt(position));
    if (!document || !statement) return undefined;
    const { version } = document;
    if ((await paced([statement], () => document.version === version).next()).done) return undefined;
    const offset = document.offsetAt(position) - statement.start;
    const use = useAt(statement.analysis, offset);
    const uses = (use ? usesOf(statement.analysis, use) : []).map((each) => ({
      role: each.role,
      range: document.rangeOf(each, statement.start),
    }));
    return { document, statement, offset, uses };
  }

  context.connection.onDocumentHighlight(async (params) => {
    const { uses = [] } = (await cursorAt(params)) ?? {};
    const { Read, Write } = DocumentHighlightKind;
    // With null the editor falls back on matching the word.
    return uses.length > 0 ? uses.map(({ role, range }) => ({ range, kind: role === 'read' ? Read : Write })) : null;
  });

  context.connection.onReferences(async (params, cancellation) => {
    const cursor = await cursorAt(params);
    if (!cursor) return null;
    const { document, statement, offset, uses } = cursor;
    const { includeDeclaration } = params.context;
    const target = namesIn(statement.analysis).objects.find(({ start, end }) => start <= offset && offset <= end);
    if (uses.length > 0 || !target) {
      const wanted = uses.filter(({ role }) => includeDeclaration || role !== 'declaration');
      return wanted.map(({ range }) => ({ uri: document.uri, range }));
    }

    const catalog = context.catalogFor(document);
    const schema = schemaOf(target, statement, catalog);
    // Quoting changes how the rest of a name is written.
    const word = (/[^"'\\]+/.exec(target.name)?.[0] ?? '').toLowerCase();
    const locations: Location[] = [];
    for await (const { uri, text } of filesAround(document, context)) {
      if (!text.toLowerCase().includes(word)) continue;
      const { statements } = context.documents.get(uri)?.sql ?? new SqlDocument(text);
      const file = TextDocument.create(uri, 'sql', 0, text);
      const candidates = statements.filter(({ analysis }) => analysis.text.toLowerCase().includes(word));
      for await (const each of paced(candidates, () => !cancellation.isCancellationRequested)) {
        const declared = includeDeclaration ? undefined : outlineOf(each.analysis)?.nameRange.start;
        for (const mention of namesIn(each.analysis).objects.toSorted((a, b) => a.start - b.start)) {
          if (mention.kind !== target.kind || mention.name !== target.name || mention.start === declared) continue;
          if (schema !== undefined && (schemaOf(mention, each, catalog) ?? schema) !== schema) continue;
          const range = {
            start: file.positionAt(each.start + mention.start),
            end: file.positionAt(each.start + mention.end),
          };
          locations.push({ uri, range });
        }
      }
    }
    return locations;
  });
}

/** Other documents count only if they are the user's own: not the server's sources, or old versions in a diff. */
async function* filesAround(
  first: OpenDocument,
  { documents, workspace }: Context,
): AsyncGenerator<{ uri: string; text: string }> {
  const others = documents.all().filter((each) => each !== first && /^(?:file|untitled):/i.test(each.uri));
  for (const { uri, sql } of [first, ...others]) yield { uri, text: sql.text };
  yield* workspace.closedFiles();
}

/** Undefined where the search path leads to no such object, and so it may be that of any schema. */
function schemaOf(
  { kind, name, schema }: ObjectMention,
  { searchPath }: DocumentStatement,
  catalog: Catalog,
): string | undefined {
  const visible = catalog.withSearchPath(searchPath);
  return schema ?? (kind === 'table' ? visible.relation(name) : visible.routines(name)[0])?.schema;
}
