import type { Catalog, Column, Origin, Relation, Routine, Type } from '../catalog';
import { isRelation, isRoutine } from '../catalog-objects';
import { quoteIdentifier } from '../identifiers';
import type { Span } from '../lexer';
import { MAX_DEPTH } from '../sql/tree';

export type NameTest = (name: string) => boolean;

/** What a name can stand for. */
export interface Meaning {
  kind:
    | 'variable'
    | 'constant'
    | 'parameter'
    | 'argument'
    | 'label'
    | 'field'
    | 'alias'
    | 'schema'
    | 'relation'
    | 'type'
    | 'routine';
  name: string;
  /** As SQL. */
  type?: string;
  /** The code that introduces it. */
  declaration?: string;
  comment?: string;
  /** Where this document introduces it. */
  span?: Span;
  origin?: Origin;
  /** The object that it is, or whose column it is. */
  object?: Relation | Type | Routine;
  /** What may follow it after a dot. A schema uses the test to spare work, and others ignore it. */
  members?: (matches?: NameTest) => Meaning[];
}

export function objectMeaning(object: Relation | Type | Routine, catalog: Catalog): Meaning {
  const { name, comment, origin } = object;
  if (isRoutine(object)) return { kind: 'routine', name, comment, origin, object };
  const columns = isRelation(object) ? object.columns : (object.fields ?? []);
  const members = (): Meaning[] => columns.map((column) => fieldMeaning(column, catalog, object));
  return { kind: isRelation(object) ? 'relation' : 'type', name, comment, origin, object, members };
}

export function fieldMeaning(column: Column, catalog: Catalog, object?: Relation | Type): Meaning {
  const { name, type, comment, origin = object?.origin } = column;
  return { kind: 'field', name, type, comment, origin, object, members: () => fieldsOfType(type, catalog) };
}

export function fieldsOfType(type: string, catalog: Catalog): Meaning[] {
  return catalog.fieldsOf(type)?.map((column) => fieldMeaning(column, catalog)) ?? [];
}

export function schemaMeaning(name: string, catalog: Catalog): Meaning {
  const members = (matches?: NameTest): Meaning[] =>
    [
      ...catalog.relationsIn(name, matches),
      ...catalog.routinesIn(name, matches),
      ...catalog.typesIn(name, matches),
    ].map((object) => objectMeaning(object, catalog));
  return { kind: 'schema', name, members };
}

export function qualifiedName({ schema, name }: { schema: string; name: string }): string {
  return `${quoteIdentifier(schema)}.${quoteIdentifier(name)}`;
}

/** As many as the server allows in a select list. */
export const MAX_COLUMNS = 1664;

/** Works out each row's fields once. A row that is defined by itself, or through too many others, has none. */
export class RowCache {
  private readonly rows = new Map<object, Meaning[]>();
  private depth = 0;

  get(key: object, work: () => Meaning[]): Meaning[] {
    const known = this.rows.get(key);
    if (known || this.depth >= MAX_DEPTH) return known ?? [];
    this.rows.set(key, []);
    this.depth++;
    const fields = work().slice(0, MAX_COLUMNS);
    this.depth--;
    this.rows.set(key, fields);
    return fields;
  }
}
