import type { QualifiedName, Relation, Routine, Trigger, Type } from '../catalog-objects';
import type { Span } from '../lexer';

export interface WrittenName extends QualifiedName {
  /** Of the last part, in the statement. */
  span: Span;
}

export interface WrittenColumn {
  name: string;
  type: string;
  span: Span;
}

export type ColumnAction =
  | { kind: 'add' | 'retype'; column: WrittenColumn }
  | { kind: 'drop'; name: string }
  | { kind: 'rename'; name: string; to: WrittenName };

/** What a statement does to a catalog, with its names not yet looked up. */
export type Change = { target: WrittenName } & (
  | { kind: 'schema' }
  /** `parents` lend it their columns: LIKE, INHERITS, PARTITION OF and OF. */
  | { kind: 'relation'; is: Relation['kind']; columns: WrittenColumn[]; parents: QualifiedName[]; partial?: boolean }
  | { kind: 'type'; is: Type['kind']; fields?: WrittenColumn[]; labels?: string[]; baseType?: string }
  | ({ kind: 'routine'; is: Routine['kind'] } & Pick<Routine, 'parameters' | 'returns' | 'language'>)
  | ({ kind: 'trigger' } & Pick<Trigger, 'table' | 'routine'>)
  | { kind: 'columns'; actions: ColumnAction[] }
  | { kind: 'rename'; to: WrittenName }
  | { kind: 'label'; label: string }
  | { kind: 'comment'; on: 'relation' | 'type' | 'routine'; column?: string; types?: string[]; text: string }
);
