import type pg from 'pg';
import { Catalog, CatalogLayer } from '../language/catalog';
import type { Column, Relation, Routine, RoutineParameter, Type } from '../language/catalog-objects';
import { isName, tokenize } from '../language/lexer';
import { LASTING_SCHEMA, readingCatalog } from './catalog-changes';

/** Reads the objects of the database. It needs no privilege, and locks none of them. */
export async function loadCatalog(client: pg.ClientBase): Promise<Catalog> {
  const searchPath = await readSearchPath(client);
  const layer = new CatalogLayer();
  const rows = async <Row extends object>(query: string) => (await client.query<Row>(query)).rows;
  await readingCatalog(client, async () => {
    for (const { name } of await rows<{ name: string }>(SCHEMAS)) layer.addSchema(name);
    const shared = stringPool();
    const named = ({ oid, schema, name, comment }: NamedRow) => ({
      schema: shared(schema),
      name,
      comment: comment ?? undefined,
      origin: { kind: 'server', oid } as const,
    });

    const fields = new Map<number, Column[]>();
    for (const row of await rows<RelationRow>(RELATIONS)) {
      if (row.kind === 'c') {
        fields.set(row.oid, columnsOf(row, shared));
        continue;
      }
      // Few tables are ever asked for their columns, and reading them all would be most of the work.
      let columns: Column[] | undefined;
      layer.add({
        kind: RELATION_KINDS[row.kind],
        ...named(row),
        get columns() {
          return (columns ??= columnsOf(row, shared));
        },
      });
    }
    for (const row of await rows<TypeRow>(TYPES)) {
      const parts = {
        fields: fields.get(row.relation),
        labels: row.labels ?? undefined,
        baseType: row.base ?? undefined,
      };
      layer.add({ kind: TYPE_KINDS[row.kind], ...named(row), ...parts });
    }
    for (const row of await rows<RoutineRow>(ROUTINES)) {
      const returns = row.returns === null ? undefined : shared(row.returns);
      const parameters = parametersOf(row, shared);
      layer.add({ kind: ROUTINE_KINDS[row.kind], ...named(row), parameters, returns, language: shared(row.language) });
    }
    for (const row of await rows<TriggerRow>(TRIGGERS)) {
      const table = { schema: row.schema, name: row.table };
      layer.add({ kind: 'trigger', ...named(row), table, routine: { schema: row.routineSchema, name: row.routine } });
    }
  });
  return new Catalog([layer], searchPath);
}

interface NamedRow {
  oid: number;
  schema: string;
  name: string;
  comment: string | null;
}

const commentOn = (table: string, oid: string) =>
  `LEFT JOIN pg_description d ON (d.objoid, d.classoid, d.objsubid) = (${oid}, '${table}'::regclass, 0)`;

const SCHEMAS = `SELECT nspname AS name FROM pg_namespace n WHERE ${LASTING_SCHEMA}`;

const RELATION_KINDS = {
  r: 'table',
  p: 'table',
  v: 'view',
  m: 'materialized view',
  f: 'foreign table',
  S: 'sequence',
} satisfies Record<string, Relation['kind']>;

interface RelationRow extends NamedRow {
  kind: keyof typeof RELATION_KINDS | 'c';
  /** JSON arrays of strings. */
  names: string;
  types: string;
  comments: Record<string, string> | null;
}

const RELATIONS = `
  SELECT c.oid, n.nspname AS schema, c.relname AS name, c.relkind AS kind, d.description AS comment,
         coalesce(a.names::text, '[]') AS names, coalesce(a.types::text, '[]') AS types, k.comments
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace ${commentOn('pg_class', 'c.oid')}
   CROSS JOIN LATERAL (
         SELECT json_agg(attname) AS names, json_agg(format_type(atttypid, atttypmod)) AS types
           FROM (SELECT attname, atttypid, atttypmod FROM pg_attribute
                  WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum) ordered) a
    LEFT JOIN (
         SELECT attrelid, json_object_agg(attname, description) AS comments
           FROM pg_description JOIN pg_attribute ON (attrelid, attnum) = (objoid, objsubid)
          WHERE classoid = 'pg_class'::regclass AND objsubid > 0 GROUP BY attrelid) k ON k.attrelid = c.oid
   WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f', 'S', 'c') AND ${LASTING_SCHEMA}`;

function columnsOf(row: RelationRow, shared: StringPool): Column[] {
  const { comments } = row;
  const types = JSON.parse(row.types) as string[];
  return (JSON.parse(row.names) as string[]).map((name, index) => {
    const column = { name, type: shared(types[index] ?? '') };
    return comments && Object.hasOwn(comments, name) ? { ...column, comment: comments[name] } : column;
  });
}

const TYPE_KINDS = {
  b: 'base',
  c: 'composite',
  d: 'domain',
  e: 'enum',
  p: 'pseudo',
  r: 'range',
  m: 'range',
} satisfies Record<string, Type['kind']>;

interface TypeRow extends NamedRow {
  kind: keyof typeof TYPE_KINDS;
  relation: number;
  base: string | null;
  labels: string[] | null;
}

const TYPES = `
  SELECT t.oid, n.nspname AS schema, t.typname AS name, t.typtype AS kind, d.description AS comment,
         t.typrelid AS relation,
         CASE t.typtype WHEN 'd' THEN format_type(t.typbasetype, t.typtypmod) END AS base,
         CASE t.typtype WHEN 'e' THEN
           (SELECT coalesce(json_agg(enumlabel ORDER BY enumsortorder), '[]') FROM pg_enum WHERE enumtypid = t.oid)
         END AS labels
    FROM pg_type t JOIN pg_namespace n ON n.oid = t.typnamespace ${commentOn('pg_type', 't.oid')}
    LEFT JOIN pg_class c ON c.oid = t.typrelid
   WHERE coalesce(c.relkind, 'c') = 'c' AND NOT EXISTS (SELECT FROM pg_type e WHERE e.typarray = t.oid)
     AND ${LASTING_SCHEMA}`;

const ROUTINE_KINDS = {
  f: 'function',
  p: 'procedure',
  a: 'aggregate',
  w: 'window',
} satisfies Record<string, Routine['kind']>;
const MODES = { i: 'in', o: 'out', b: 'inout', v: 'variadic', t: 'table' } as const;

interface RoutineRow extends NamedRow {
  kind: keyof typeof ROUTINE_KINDS;
  language: string;
  returns: string | null;
  names: string[] | null;
  modes: (keyof typeof MODES)[] | null;
  types: string[] | null;
  defaults: (string | null)[] | null;
}

/** SQL cannot call a routine that takes or returns `internal`. */
const ROUTINES = `
  SELECT p.oid, n.nspname AS schema, p.proname AS name, p.prokind AS kind, d.description AS comment,
         l.lanname AS language, pg_get_function_result(p.oid) AS returns,
         to_json(p.proargnames) AS names, to_json(p.proargmodes) AS modes, a.types, a.defaults
    FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace ${commentOn('pg_proc', 'p.oid')}
    JOIN pg_language l ON l.oid = p.prolang
   CROSS JOIN LATERAL (
         SELECT json_agg(format_type(type, NULL)) AS types,
                json_agg(CASE WHEN position > p.pronargs - p.pronargdefaults
                              THEN pg_get_function_arg_default(p.oid, position::int) END)
                  FILTER (WHERE p.pronargdefaults > 0) AS defaults
           FROM unnest(coalesce(p.proallargtypes, p.proargtypes::oid[])) WITH ORDINALITY u (type, position)) a
   WHERE 'internal'::regtype <> ALL (p.proargtypes::oid[] || p.prorettype) AND ${LASTING_SCHEMA}`;

function parametersOf({ names, modes, types, defaults }: RoutineRow, shared: StringPool): RoutineParameter[] {
  return (types ?? []).map((type, index) => ({
    name: names?.[index] || undefined,
    mode: MODES[modes?.[index] ?? 'i'],
    type: shared(type),
    default: defaults?.[index] ?? undefined,
  }));
}

interface TriggerRow extends NamedRow {
  table: string;
  routine: string;
  routineSchema: string;
}

/** A partition's copy of a trigger has a parent. */
const TRIGGERS = `
  SELECT g.oid, n.nspname AS schema, g.tgname AS name, NULL AS comment, c.relname AS table,
         p.proname AS routine, pn.nspname AS "routineSchema"
    FROM pg_trigger g JOIN pg_class c ON c.oid = g.tgrelid JOIN pg_namespace n ON n.oid = c.relnamespace
    JOIN pg_proc p ON p.oid = g.tgfoid JOIN pg_namespace pn ON pn.oid = p.pronamespace
   WHERE NOT g.tgisinternal AND g.tgparentid = 0 AND ${LASTING_SCHEMA}
   ORDER BY g.oid`;

/** The setting, not `current_schemas`, since it may name a schema that only the workspace has so far. */
const SEARCH_PATH = `
  SELECT pg_catalog.current_setting('search_path') AS setting, current_user AS user,
         pg_catalog.to_json(pg_catalog.current_schemas(false)) AS existing`;

async function readSearchPath(client: pg.ClientBase): Promise<string[]> {
  const { rows } = await client.query<{ setting: string; user: string; existing: string[] }>(SEARCH_PATH);
  return rows.flatMap(({ setting, user, existing }) =>
    tokenize(setting.replace(/(?<![\w"])\$user\b/gi, () => '"$user"'))
      .filter(isName)
      .flatMap(({ value }) => (value !== '$user' ? value : existing.includes(user) ? user : [])),
  );
}

type StringPool = (text: string) => string;

/** Most names of types and schemas occur many times over. */
function stringPool(): StringPool {
  const pool = new Map<string, string>();
  return (text) => pool.get(text) ?? (pool.set(text, text), text);
}
