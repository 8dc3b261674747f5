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
    OBJECT_GROUPS.flatMap((group) => objectsIn(catalog, group, name, matches));
  return { kind: 'schema', name, members };
}

const OBJECT_GROUPS = ['relations', 'functions', 'procedures', 'types'] as const;

/** Of one kind of object. One more is listed where there are more, which shows that the list is cut. */
export const MAX_OBJECTS = 200;

type Listed = Relation | Type | Routine;

/** The likeliest objects of a kind, in a schema or on the search path. */
export function objectsIn(
  catalog: Catalog,
  group: (typeof OBJECT_GROUPS)[number],
  schema: string | undefined,
  matches?: NameTest,
): Meaning[] {
  // The server's own objects come first on the search path, but are the least likely.
  const [own, builtIn]: [Listed[], Listed[]] = [[], []];
  // A name that is typed in full is the shortest that matches, and must not be lost.
  let shortest: Listed | undefined;
  const seen = new Set<string>();
  const isInGroup = ({ kind }: Listed): boolean => (kind === 'procedure') === (group === 'procedures');
  const named = (name: string): Listed[] => {
    if (group !== 'relations' && group !== 'types') return catalog.routines(name, schema).filter(isInGroup);
    const object = group === 'relations' ? catalog.relation(name, schema) : catalog.type(name, schema);
    return object ? [object] : [];
  };
  for (const contents of catalog.contents(schema)) {
    const list = contents.name === 'pg_catalog' ? builtIn : own;
    contents[group === 'relations' || group === 'types' ? group : 'routines'].forEach((entry, name) => {
      // Once the list is full, this is all that a name costs.
      if (shortest && list.length > MAX_OBJECTS && name.length >= shortest.name.length) return;
      if ((Array.isArray(entry) && !entry.some(isInGroup)) || (matches && !matches(name)) || seen.has(name)) return;
      seen.add(name);
      for (const object of named(name)) {
        (object.schema === 'pg_catalog' ? builtIn : own).push(object);
        if (!shortest || name.length < shortest.name.length) shortest = object;
      }
    });
  }
  const all = own.concat(builtIn);
  const kept = shortest && all.length > MAX_OBJECTS ? [...all.slice(0, MAX_OBJECTS), shortest] : all;
  return kept.map((object) => objectMeaning(object, catalog));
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
