import {
  SymbolKind,
  type DocumentSymbol,
  type ServerCapabilities,
  type SymbolInformation,
} from 'vscode-languageserver';
import { outlineOf, type OutlineItem } from '../../language/features/outline';
import type { OpenDocument } from '../documents';
import type { Context } from '../feature';

export const capabilities: ServerCapabilities = { documentSymbolProvider: true };

const KINDS: Record<OutlineItem['kind'], SymbolKind> = {
  function: SymbolKind.Function,
  procedure: SymbolKind.Function,
  aggregate: SymbolKind.Function,
  do: SymbolKind.Function,
  table: SymbolKind.Class,
  view: SymbolKind.Interface,
  type: SymbolKind.Struct,
  domain: SymbolKind.Struct,
  trigger: SymbolKind.Event,
  index: SymbolKind.Key,
  sequence: SymbolKind.Number,
  schema: SymbolKind.Namespace,
  label: SymbolKind.Namespace,
  variable: SymbolKind.Variable,
  alias: SymbolKind.Variable,
  cursor: SymbolKind.Variable,
  constant: SymbolKind.Constant,
};

export function register({ connection, documents, settings }: Context): void {
  connection.onDocumentSymbol(({ textDocument: { uri } }) => {
    const document = documents.get(uri);
    if (!document) return null;
    const symbols: DocumentSymbol[] = [];
    for (const { analysis, start } of document.sql.statements) {
      const item = outlineOf(analysis);
      if (item) symbols.push(toSymbol(document, start, item));
    }
    return settings.client.textDocument?.documentSymbol?.hierarchicalDocumentSymbolSupport
      ? symbols
      : flattened(uri, symbols);
  });
}

function toSymbol(document: OpenDocument, base: number, item: OutlineItem): DocumentSymbol {
  return {
    name: item.name,
    detail: item.detail,
    kind: KINDS[item.kind],
    range: document.rangeOf(item, base),
    selectionRange: document.rangeOf(item.nameRange, base),
    children: item.children.map((child) => toSymbol(document, base, child)),
  };
}

function flattened(uri: string, symbols: DocumentSymbol[], containerName?: string): SymbolInformation[] {
  return symbols.flatMap(({ name, kind, range, children = [] }) => [
    { name, kind, containerName, location: { uri, range } },
    ...flattened(uri, children, name),
  ]);
}
