/** The objects of a database, whether the server has them or a file defines them. Names are unquoted. */
import type { Span } from './lexer';
import type { ParameterMode } from './parameters';

/** `span` is the object's name in the file. */
export type Origin = { kind: 'server'; oid: number } | { kind: 'file'; uri: string; span: Span };

interface Named {
  schema: string;
  name: string;
  comment?: string;
  origin: Origin;
}

export interface Column {
  name: string;
  /** As SQL, such as `numeric(10,2)` or `billing.status[]`. Empty where a file does not say, as in a view. */
  type: string;
  comment?: string;
  /** Where a file defines it. */
  origin?: Origin;
}

export interface Relation extends Named {
  kind: 'table' | 'view' | 'materialized view' | 'foreign table' | 'sequence';
  columns: Column[];
  /** It may have more columns than the file shows, as with `SELECT *`. */
  partial?: boolean;
}

/** A relation's own row type and array types are not listed. */
export interface Type extends Named {
  kind: 'base' | 'composite' | 'enum' | 'domain' | 'range' | 'pseudo';
  /** Of a composite. */
  fields?: Column[];
  /** Of an enum. */
  labels?: string[];
  /** Of a domain, as SQL. */
  baseType?: string;
}

export interface RoutineParameter {
  name?: string;
  mode: ParameterMode;
  type: string;
  default?: string;
}

export interface Routine extends Named {
  kind: 'function' | 'procedure' | 'aggregate' | 'window';
  /** With the columns of RETURNS TABLE last. */
  parameters: RoutineParameter[];
  /** As SQL: `integer`, `SETOF orders`, `TABLE(id integer)`, `trigger`. */
  returns?: string;
  language?: string;
}

/** Without a schema, the search path decides. */
export interface QualifiedName {
  schema?: string;
  name: string;
}

/** Its schema is its table's. */
export interface Trigger extends Named {
  kind: 'trigger';
  table: QualifiedName;
  routine: QualifiedName;
}

export type CatalogObject = Relation | Type | Routine | Trigger;

export function isRelation(object: CatalogObject): object is Relation {
  return 'columns' in object;
}

export function isRoutine(object: CatalogObject): object is Routine {
  return 'parameters' in object;
}
