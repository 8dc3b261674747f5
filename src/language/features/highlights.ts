/** The names that a grammar cannot tell apart. */
import type { StatementAnalysis } from '../document';
import type { Span } from '../lexer';
import { namesIn, type Variable } from '../uses';

export interface Highlight extends Span {
  kind: Variable['kind'] | 'field' | 'table' | 'routine';
  declares?: boolean;
}

/** In order, and never overlapping. Offsets count from the statement's start. */
export function highlightsOf(statement: StatementAnalysis): Highlight[] {
  const { uses, fields, objects } = namesIn(statement);
  const definedName = statement.definition?.nameRange?.start;
  const all: Highlight[] = [
    ...uses.map(({ start, end, variable, role }) => ({
      start,
      end,
      kind: variable.kind,
      declares: role === 'declaration',
    })),
    ...fields.map((span): Highlight => ({ ...span, kind: 'field' })),
    ...objects.map(({ start, end, kind }) => ({ start, end, kind, declares: start === definedName })),
  ];
  return all.sort((a, b) => a.start - b.start).filter(({ start }, index) => start >= (all[index - 1]?.end ?? 0));
}
