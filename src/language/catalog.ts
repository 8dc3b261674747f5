import {
  isRelation,
  isRoutine,
  type CatalogObject,
  type Column,
  type Relation,
  type Routine,
  type Trigger,
  type Type,
} from './catalog-objects';
import { isName, isSymbol, tokenize } from './lexer';
import { canonicalType } from './type-names';

export type * from './catalog-objects';

const NOT_FOR_CREATING = new Set(['pg_temp', 'pg_catalog', '$user', '']);

/** Synchronous look-ups. With no `schema`, a name is looked for along the search path. */
export class Catalog {
  /** With the schemas that are searched implicitly. */
  readonly searchPath: string[];

  /** Earlier layers lie over later ones. */
  constructor(
    readonly layers: CatalogLayer[] = [],
    searchPath: string[] = ['public'],
  ) {
    const implicit = ['pg_temp', 'pg_catalog'].filter((schema) => !searchPath.includes(schema));
    this.searchPath = [...new Set([...implicit, ...searchPath])];
  }

  withSearchPath(searchPath: string[] | undefined): Catalog {
    return searchPath ? new Catalog(this.layers, searchPath) : this;
  }

  /** Where CREATE puts an object whose name has no schema. */
  creationSchema(): string {
    return this.searchPath.find((name) => !NOT_FOR_CREATING.has(name)) ?? 'public';
  }

  schemas(): string[] {
    return [...new Set(this.layers.flatMap((layer) => [...layer.schemas.keys()]))];
  }

  relation(name: string, schema?: string): Relation | undefined {
    for (const contents of this.contents(schema)) {
      const relation = contents.relations.get(name);
      if (relation) return relation;
    }
    return undefined;
  }

  type(name: string, schema?: string): Type | undefined {
    for (const contents of this.contents(schema)) {
      const type = contents.types.get(name);
      if (type) return type;
    }
    return undefined;
  }

  /** Every overload. */
  routines(name: string, schema?: string): Routine[] {
    return withoutHidden(this.contents(schema).map((contents) => contents.routines.get(name) ?? []));
  }

  /** The relations that have a trigger which runs this function. */
  triggerTables(name: string, schema?: string): Relation[] {
    const triggers = this.layers.flatMap((layer) => layer.triggers.get(name) ?? []);
    const home = schema ?? this.routines(name)[0]?.schema;
    const tables = triggers
      .filter(({ routine }) => !routine.schema || !home || routine.schema === home)
      .flatMap(({ table }) => this.relation(table.name, table.schema) ?? []);
    return [...new Set(tables)];
  }

  /** The fields of a composite type or a relation's row, through domains. `type` is SQL, such as `billing."Invoice"`. */
  fieldsOf(type: string): Column[] | undefined {
    const seen = new Set<string>();
    for (let next: string | undefined = type; next !== undefined && !seen.has(next);) {
      seen.add(next);
      const tokens = tokenize(next);
      if (!tokens.every((token, index) => (index % 2 ? isSymbol(token, '.') : isName(token)))) return undefined;
      const [name = '', schema] = [tokens.at(-1)?.value, tokens.at(-3)?.value];
      const found = this.type(name, schema);
      if (found?.kind !== 'domain') return found ? found.fields : this.relation(name, schema)?.columns;
      next = found.baseType;
    }
    return undefined;
  }

  /** What each layer has in a schema, or along the search path. Earlier ones hide later ones. */
  contents(schema: string | undefined): SchemaContents[] {
    const found: SchemaContents[] = [];
    for (const name of schema === undefined ? this.searchPath : [schema]) {
      for (const layer of this.layers) {
        const contents = layer.schemas.get(name);
        if (contents) found.push(contents);
      }
    }
    return found;
  }
}

interface SchemaContents {
  name: string;
  relations: Map<string, Relation>;
  types: Map<string, Type>;
  routines: Map<string, Routine[]>;
}

/** The objects of one source: the server, the workspace or a document. A later one replaces its namesake. */
export class CatalogLayer {
  readonly schemas = new Map<string, SchemaContents>();
  /** By the name of their function. */
  readonly triggers = new Map<string, Trigger[]>();

  constructor(objects: Iterable<CatalogObject> = []) {
    for (const object of objects) this.add(object);
  }

  add(object: CatalogObject): void {
    if (object.kind === 'trigger') {
      const known = this.triggers.get(object.routine.name);
      if (known) known.push(object);
      else this.triggers.set(object.routine.name, [object]);
      return;
    }
    const { relations, types, routines } = this.addSchema(object.schema);
    if (isRelation(object)) relations.set(object.name, object);
    else if (!isRoutine(object)) types.set(object.name, object);
    else {
      const known = routines.get(object.name);
      // The server's overloads are known to differ.
      const others = object.origin.kind === 'server' ? known : known?.filter((each) => !isSame(each, object));
      routines.set(object.name, others ? [...others, object] : [object]);
    }
  }

  addSchema(name: string): SchemaContents {
    const contents = this.schemas.get(name) ?? { name, relations: new Map(), types: new Map(), routines: new Map() };
    this.schemas.set(name, contents);
    return contents;
  }
}

/** A routine hides those of later lists that take the same types. */
function withoutHidden(lists: Routine[][]): Routine[] {
  const kept: Routine[] = [];
  for (const list of lists) {
    if (list.length > 0) kept.push(...list.filter((each) => !kept.some((other) => isSame(other, each))));
  }
  return kept;
}

function isSame(a: Routine, b: Routine): boolean {
  return inputTypesOf(a) === inputTypesOf(b);
}

const inputTypes = new WeakMap<Routine['parameters'], string>();

/** What tells a routine from its overloads. */
export function inputTypesOf({ parameters }: Pick<Routine, 'parameters'>): string {
  let types = inputTypes.get(parameters);
  if (types === undefined) {
    const inputs = parameters.filter(({ mode }) => mode !== 'out' && mode !== 'table');
    inputTypes.set(parameters, (types = inputs.map(({ type }) => canonicalType(type)).join()));
  }
  return types;
}
