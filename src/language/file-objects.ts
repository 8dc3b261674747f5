import { Catalog, CatalogLayer, inputTypesOf } from './catalog';
import type { Column, Origin, QualifiedName, Relation } from './catalog-objects';
import type { Change, ColumnAction, WrittenColumn } from './ddl/change';
import { changeOf, mayChangeCatalog } from './ddl/statements';
import { searchPathAfter } from './definitions';
import { StatementAnalysis, type SqlDocument } from './document';
import type { Span } from './lexer';
import { scriptStatements } from './script';
import { canonicalType } from './type-names';

export interface PlacedChange {
  change: Change;
  /** Of its statement. */
  start: number;
  searchPath?: string[];
}

export interface FileChanges {
  uri: string;
  changes: PlacedChange[];
}

export function changesIn({ statements }: SqlDocument): PlacedChange[] {
  const changes: PlacedChange[] = [];
  for (const { analysis, start, searchPath } of statements) {
    const change = changeOf(analysis);
    if (change) changes.push({ change, start, searchPath });
  }
  return changes;
}

/** For a file that is not being edited: keeps nothing of the other statements, which may be many. */
export function* changesInText(text: string): Generator<PlacedChange | undefined> {
  let searchPath: string[] | undefined;
  for (const statement of scriptStatements(text)) {
    if (statement.kind !== 'sql') continue;
    const change = mayChangeCatalog(statement.words) ? changeOf(new StatementAnalysis(statement)) : undefined;
    yield change && { change, start: statement.start, searchPath };
    searchPath = searchPathAfter(statement, searchPath);
  }
}

/**
 * `base`, as it would be once the files had run in order. Nothing is ever dropped: the DROP at the end of a test or
 * in a down migration would hide what the statements before it need.
 */
export function catalogAfter(files: FileChanges[], base: Catalog): Catalog {
  const layer = new CatalogLayer();
  const result = new Catalog([layer, ...base.layers], base.searchPath);
  let scope: { searchPath?: string[]; catalog: Catalog } = { catalog: result };
  for (const { uri, changes } of files) {
    for (const { change, start, searchPath } of changes) {
      if (searchPath !== scope.searchPath) scope = { searchPath, catalog: result.withSearchPath(searchPath) };
      const at = (span: Span): Origin => ({
        kind: 'file',
        uri,
        span: { start: start + span.start, end: start + span.end },
      });
      apply(change, { layer, base, catalog: scope.catalog, at });
    }
  }
  return result;
}

interface Site {
  layer: CatalogLayer;
  base: Catalog;
  /** With the changes so far, under the statement's search path. */
  catalog: Catalog;
  at: (span: Span) => Origin;
}

function apply(change: Change, site: Site): void {
  const { layer, base, catalog, at } = site;
  const { name, schema: written, span } = change.target;
  const schema = written ?? catalog.creationSchema();
  const origin = at(span);
  switch (change.kind) {
    case 'schema':
      layer.addSchema(name);
      return;
    case 'relation': {
      const inherited = change.parents.map((parent) => columnsOf(parent, catalog));
      const own = [
        ...inherited.flatMap((columns) => columns ?? []),
        ...change.columns.map((each) => place(each, site)),
      ];
      const partial = change.partial || inherited.includes(undefined);
      const relation = {
        kind: change.is,
        schema,
        name,
        origin,
        columns: inherited.length > 0 ? distinct(own) : own,
        partial,
      };
      return layer.add(completed(relation, base.relation(name, schema)));
    }
    case 'type': {
      const { is: kind, labels, baseType } = change;
      const fields = change.fields?.map((each) => place(each, site));
      return layer.add({
        kind,
        schema,
        name,
        origin,
        fields,
        labels,
        baseType,
        comment: base.type(name, schema)?.comment,
      });
    }
    case 'routine': {
      const { is: kind, parameters, returns, language } = change;
      const same = base.routines(name, schema).find((each) => inputTypesOf(each) === inputTypesOf(change));
      return layer.add({ kind, schema, name, origin, parameters, returns, language, comment: same?.comment });
    }
    case 'trigger': {
      const { name: tableName, schema: tableSchema } = change.table;
      const table = { name: tableName, schema: catalog.relation(tableName, tableSchema)?.schema ?? tableSchema };
      return layer.add({
        kind: 'trigger',
        name,
        schema: table.schema ?? schema,
        origin,
        table,
        routine: change.routine,
      });
    }
    default:
      return alter(change, site);
  }
}

/** Objects are shared with the layers below, so an altered one is a copy. */
function alter(change: Extract<Change, { kind: 'columns' | 'rename' | 'label' | 'comment' }>, site: Site): void {
  const { layer, catalog, at } = site;
  const { name, schema } = change.target;
  const relation = catalog.relation(name, schema);
  const type = catalog.type(name, schema);
  if (change.kind === 'columns') {
    const after = (columns: Column[]) => change.actions.reduce((each, action) => altered(each, action, site), columns);
    if (change.actions.length === 0) return;
    if (relation) layer.add({ ...relation, columns: after(relation.columns) });
    else if (type?.fields) layer.add({ ...type, fields: after(type.fields) });
  } else if (change.kind === 'rename') {
    const object = relation ?? type;
    if (object) layer.add({ ...object, name: change.to.name, origin: at(change.to.span) });
  } else if (change.kind === 'label') {
    if (type?.labels) layer.add({ ...type, labels: [...new Set([...type.labels, change.label])] });
  } else if (change.on === 'routine') {
    const types = change.types?.map(canonicalType).join();
    const routine = catalog.routines(name, schema).find((each) => types === undefined || inputTypesOf(each) === types);
    if (routine?.origin.kind === 'file') layer.add({ ...routine, comment: change.text });
  } else if (change.column === undefined) {
    const object = change.on === 'type' ? type : relation;
    if (object) layer.add({ ...object, comment: change.text });
  } else if (relation) {
    const columns = relation.columns.map((each) =>
      each.name === change.column ? { ...each, comment: change.text } : each,
    );
    layer.add({ ...relation, columns });
  }
}

function altered(columns: Column[], action: ColumnAction, site: Site): Column[] {
  const replace = (name: string, parts: Partial<Column>) =>
    columns.map((column) => (column.name === name ? { ...column, ...parts } : column));
  switch (action.kind) {
    case 'add': {
      const column = place(action.column, site);
      return columns.some(({ name }) => name === column.name) ? replace(column.name, column) : [...columns, column];
    }
    case 'retype':
      return replace(action.column.name, { type: action.column.type });
    case 'rename':
      return distinct(replace(action.name, { name: action.to.name, origin: site.at(action.to.span) }));
    case 'drop':
      // One that the server still has may be dropped only by a down migration.
      return columns.filter(({ name, origin }) => name !== action.name || !origin);
  }
}

/** A CREATE TABLE may be years older than the table, so what is known of that is kept. */
function completed(relation: Relation, known: Relation | undefined): Relation {
  if (!known || relation.schema === 'pg_temp') return relation;
  const others = new Map(known.columns.map((column) => [column.name, column]));
  const columns: Column[] = relation.columns.map((column) => {
    const other = others.get(column.name);
    others.delete(column.name);
    return other ? { ...column, type: column.type || other.type, comment: other.comment } : column;
  });
  const deployed = [...others.values()].filter(({ origin }) => !origin);
  return { ...relation, comment: known.comment, columns: [...columns, ...deployed] };
}

function columnsOf({ name, schema }: QualifiedName, catalog: Catalog): Column[] | undefined {
  return catalog.relation(name, schema)?.columns ?? catalog.type(name, schema)?.fields;
}

function place({ name, type, span }: WrittenColumn, { at }: Site): Column {
  return { name, type, origin: at(span) };
}

function distinct(columns: Column[]): Column[] {
  const names = new Set<string>();
  return columns.filter(({ name }) => !names.has(name) && names.add(name));
}
