import { LSPErrorCodes, ResponseError, SemanticTokensBuilder, type ServerCapabilities } from 'vscode-languageserver';
import { highlightsOf, type Highlight } from '../../language/features/highlights';
import type { Context } from '../feature';
import { paced } from '../paced';

const tokenTypes = ['parameter', 'variable', 'label', 'property', 'class', 'function'];
const tokenModifiers = ['declaration', 'readonly', 'defaultLibrary'];

export const capabilities: ServerCapabilities = {
  semanticTokensProvider: { legend: { tokenTypes, tokenModifiers }, full: true },
};

const STYLES: Record<Highlight['kind'], [type: string, modifier?: string]> = {
  parameter: ['parameter'],
  variable: ['variable'],
  alias: ['variable'],
  loopVariable: ['variable'],
  constant: ['variable', 'readonly'],
  builtin: ['variable', 'defaultLibrary'],
  label: ['label'],
  field: ['property'],
  table: ['class'],
  routine: ['function'],
};

export function register({ connection, documents }: Context): void {
  connection.languages.semanticTokens.on(async ({ textDocument }) => {
    const document = documents.get(textDocument.uri);
    const builder = new SemanticTokensBuilder();
    if (!document) return builder.build();
    const { version, sql } = document;
    for await (const statement of paced(sql.statements, () => document.version === version)) {
      for (const highlight of highlightsOf(statement.analysis)) {
        const { start, end } = document.rangeOf(highlight, statement.start);
        // A quoted name may hold a line break, and a token may not.
        if (start.line !== end.line) continue;
        const [type, modifier] = STYLES[highlight.kind];
        const modifiers = bitOf(modifier) | bitOf(highlight.declares ? 'declaration' : undefined);
        builder.push(start.line, start.character, end.character - start.character, tokenTypes.indexOf(type), modifiers);
      }
    }
    if (document.version !== version) throw new ResponseError(LSPErrorCodes.ContentModified, 'The document changed.');
    return builder.build();
  });
}

function bitOf(modifier: string | undefined): number {
  return modifier === undefined ? 0 : 1 << tokenModifiers.indexOf(modifier);
}
