import { SymbolKind, type SymbolInformation } from 'vscode-languageserver';
import type { Change } from '../../language/ddl/change';
import type { Context } from '../feature';

const MAX_SYMBOLS = 500;

export const capabilities = { workspaceSymbolProvider: true };

export function register({ connection, workspace }: Context): void {
  connection.onWorkspaceSymbol(async ({ query }) => {
    const wanted = query.replace(/["\s]/g, '').toLowerCase();
    const matches = [];
    for (const { uri, changes } of await workspace.definitions()) {
      for (const { change, start } of changes) {
        const kind = symbolKind(change);
        const { schema, name } = change.target;
        const rank = kind && rankOf((wanted.includes('.') ? `${schema ?? ''}.${name}` : name).toLowerCase(), wanted);
        if (kind && rank !== undefined) matches.push({ uri, start, kind, rank, ...change.target });
      }
    }
    return matches
      .sort((a, b) => a.rank - b.rank)
      .slice(0, MAX_SYMBOLS)
      .flatMap(({ uri, start, kind, schema, name, span }): SymbolInformation[] => {
        const inFile = { start: start + span.start, end: start + span.end };
        const location = workspace.locate({ kind: 'file', uri, span: inFile });
        return location ? [{ name, kind, containerName: schema, location }] : [];
      });
  });
}

function symbolKind(change: Change): SymbolKind | undefined {
  if (change.kind === 'type') return change.is === 'enum' ? SymbolKind.Enum : SymbolKind.Struct;
  if (change.kind === 'relation') return SymbolKind.Class;
  if (change.kind === 'routine') return SymbolKind.Function;
  if (change.kind === 'trigger') return SymbolKind.Event;
  return change.kind === 'schema' ? SymbolKind.Namespace : undefined;
}

/** Lower is better. Undefined unless the name has the wanted letters in order. */
function rankOf(name: string, wanted: string): number | undefined {
  if (name.includes(wanted)) return name === wanted ? 0 : name.startsWith(wanted) ? 1 : 2;
  let from = 0;
  return [...wanted].every((letter) => (from = name.indexOf(letter, from) + 1) > 0) ? 3 : undefined;
}
