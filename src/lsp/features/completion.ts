import { CompletionItemKind, type CompletionItem, type ServerCapabilities } from 'vscode-languageserver';
import { complete, type Completion } from '../../language/features/completion';
import { describeObject } from '../../language/names/describe';
import type { Meaning } from '../../language/names/meaning';
import type { Context } from '../feature';

export const capabilities: ServerCapabilities = { completionProvider: { triggerCharacters: ['.'] } };

const KINDS: Record<Meaning['kind'], CompletionItemKind> = {
  variable: CompletionItemKind.Variable,
  constant: CompletionItemKind.Constant,
  parameter: CompletionItemKind.Variable,
  argument: CompletionItemKind.Property,
  label: CompletionItemKind.Reference,
  field: CompletionItemKind.Field,
  alias: CompletionItemKind.Interface,
  schema: CompletionItemKind.Module,
  relation: CompletionItemKind.Class,
  type: CompletionItemKind.Struct,
  routine: CompletionItemKind.Function,
};

export function register(context: Context): void {
  context.connection.onCompletion(({ textDocument, position }) => {
    const document = context.documents.get(textDocument.uri);
    if (!document) return null;
    const offset = document.offsetAt(position);
    const found = complete(document.sql, offset, context.catalogFor(document, offset, { needsPlaces: false }));
    if (!found) return null;
    const range = document.rangeOf(found.span);
    const items = found.items.map(({ label, text, meaning }, rank): CompletionItem => ({
      label,
      kind: meaning ? KINDS[meaning.kind] : CompletionItemKind.Keyword,
      detail: detailOf(meaning),
      documentation: meaning?.comment,
      sortText: String(rank).padStart(5, '0'),
      filterText: found.isQuoted ? `"${label}"` : undefined,
      textEdit: { range, newText: text },
    }));
    return { items, isIncomplete: found.isIncomplete };
  });
}

function detailOf(meaning: Completion['meaning']): string | undefined {
  if (!meaning?.object || meaning.kind === 'field') return meaning?.type;
  const { object } = meaning;
  return meaning.kind === 'routine' ? describeObject(object) : `${object.kind} in ${object.schema}`;
}
