/**
 * One query lists a folder, whatever its size. None of them locks a user's relation, which rules out
 * `pg_get_indexdef`, `pg_get_partkeydef`, and `pg_get_expr` with a relation.
 */
import type pg from 'pg';
import { LASTING_SCHEMA } from '../catalog-changes';
import { when } from './definition-parts';
import type { FolderId, KindId } from './kinds';

export const MAX_MATCHES = 500;

export interface CatalogObject {
  kind: KindId;
  /** For a column, its relation's. */
  oid: number;
  name: string;
  schema: string | null;
  /** The name in SQL: `shop.orders`, `shop.total(integer)`, `audit ON shop.orders`. */
  identity: string;
  /** A routine's, in parentheses. */
  arguments: string | null;
  detail: string | null;
  comment: string | null;
  /** The signature of the PL/pgSQL routine that it is, or that it fires. */
  routine: string | null;
  isTriggerFunction: boolean;
}

/** SQL expressions. `n` is the object's schema, in those that have one. */
interface Listing {
  kind: string;
  /** The catalog that holds the object, as `o`. */
  catalog: string;
  joins?: string;
  where?: string;
  /** The OID of what it is listed under. Absent: the database. */
  parent?: string;
  name: string;
  namespace?: string;
  identity?: string;
  arguments?: string;
  detail?: string;
  routine?: string;
  isTriggerFunction?: string;
  /** What it is sorted by, before its name. */
  rank?: string;
}

const SYSTEM_SCHEMAS = `('pg_catalog', 'information_schema')`;
const words = (...parts: string[]) => `nullif(concat_ws(' · ', ${parts.join(', ')}), '')`;
const joinRoutine = (oid: string) => `JOIN pg_proc p ON p.oid = ${oid} JOIN pg_language l ON l.oid = p.prolang`;
const ifPlpgsql = (oid: string) => when(`l.lanname = 'plpgsql'`, `${oid}::regprocedure::text`);

/** The events of the trigger `o`. */
export const TRIGGER_EVENTS = `ARRAY(
  SELECT event FROM (VALUES (4, 'INSERT'), (16, 'UPDATE'), (8, 'DELETE'), (32, 'TRUNCATE')) e(flag, event)
  WHERE o.tgtype & flag <> 0)`;

const routines = (where: string): Listing => ({
  kind: `CASE o.prokind WHEN 'p' THEN 'procedure' WHEN 'a' THEN 'aggregate' ELSE 'function' END`,
  catalog: 'pg_proc',
  joins: 'JOIN pg_language l ON l.oid = o.prolang',
  where,
  parent: 'o.pronamespace',
  name: 'o.proname',
  namespace: 'o.pronamespace',
  identity: `format('%I.%I(%s)', n.nspname, o.proname,
    CASE WHEN o.prokind = 'a' AND o.pronargs = 0 THEN '*' ELSE oidvectortypes(o.proargtypes) END)`,
  arguments: `'(' || pg_get_function_identity_arguments(o.oid) || ')'`,
  detail: words(
    `'→ ' || pg_get_function_result(o.oid)`,
    `CASE WHEN o.prokind = 'a' THEN 'aggregate' ELSE nullif(l.lanname, 'plpgsql') END`,
  ),
  routine: ifPlpgsql('o.oid'),
  isTriggerFunction: `o.prorettype IN ('trigger'::regtype, 'event_trigger'::regtype)`,
});

const relations = (where: string, detail?: string): Listing => ({
  kind: `CASE o.relkind WHEN 'f' THEN 'foreignTable' WHEN 'v' THEN 'view' WHEN 'm' THEN 'materializedView'
                        WHEN 'S' THEN 'sequence' ELSE 'table' END`,
  catalog: 'pg_class',
  where,
  parent: 'o.relnamespace',
  name: 'o.relname',
  namespace: 'o.relnamespace',
  detail,
});

const TABLE_DETAIL = words(
  'pg_get_expr(o.relpartbound, 0)',
  `CASE o.relkind WHEN 'p' THEN 'partitioned' WHEN 'f' THEN 'foreign' END`,
  when(`o.relpersistence = 'u'`, `'unlogged'`),
);

const types = (kind: KindId, where: string, detail: string): Listing => ({
  kind: `'${kind}'`,
  catalog: 'pg_type',
  where,
  parent: 'o.typnamespace',
  name: 'o.typname',
  namespace: 'o.typnamespace',
  detail,
});

const LISTINGS: Record<FolderId, Listing> = {
  schemas: {
    kind: `'schema'`,
    catalog: 'pg_namespace',
    joins: `JOIN pg_namespace n ON n.oid = o.oid AND ${LASTING_SCHEMA}`,
    name: 'o.nspname',
    detail: when(`o.nspname IN ${SYSTEM_SCHEMAS}`, `'system'`),
    rank: `(o.nspname IN ${SYSTEM_SCHEMAS})::integer`,
  },
  // Not the constructors that come with a range type.
  functions: routines(`o.prokind <> 'p' AND NOT EXISTS (
    SELECT FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid = o.oid AND deptype = 'i')`),
  procedures: routines(`o.prokind = 'p'`),
  tables: relations(`o.relkind IN ('r', 'p', 'f') AND NOT o.relispartition`, TABLE_DETAIL),
  partitions: {
    ...relations(`o.relkind IN ('r', 'p', 'f') AND o.relispartition`, TABLE_DETAIL),
    joins: 'JOIN pg_inherits i ON i.inhrelid = o.oid',
    parent: 'i.inhparent',
  },
  views: relations(`o.relkind = 'v'`),
  materializedViews: relations(`o.relkind = 'm'`, when('NOT o.relispopulated', `'not populated'`)),
  sequences: relations(
    `o.relkind = 'S'`,
    '(SELECT format_type(seqtypid, NULL) FROM pg_sequence WHERE seqrelid = o.oid)',
  ),
  // Not those that come with another object: a table's row, an array, a multirange.
  types: types(
    'type',
    `o.typtype IN ('b', 'c', 'e', 'r') AND NOT EXISTS (
       SELECT FROM pg_type element WHERE element.oid = o.typelem AND element.typarray = o.oid) AND NOT EXISTS (
       SELECT FROM pg_class c WHERE c.oid = o.typrelid AND c.relkind <> 'c')`,
    `CASE o.typtype WHEN 'c' THEN 'composite' WHEN 'e' THEN 'enum' WHEN 'r' THEN 'range' ELSE 'base' END`,
  ),
  domains: types('domain', `o.typtype = 'd'`, 'format_type(o.typbasetype, o.typtypmod)'),
  columns: {
    kind: `'column'`,
    catalog: 'pg_class',
    joins: `JOIN pg_attribute a ON a.attrelid = o.oid AND a.attnum > 0 AND NOT a.attisdropped
            LEFT JOIN pg_attrdef v ON v.adrelid = o.oid AND v.adnum = a.attnum`,
    parent: 'o.oid',
    name: 'a.attname',
    namespace: 'o.relnamespace',
    identity: `format('%I.%I.%I', n.nspname, o.relname, a.attname)`,
    detail: words(
      'format_type(a.atttypid, a.atttypmod)',
      `(SELECT 'primary key' FROM pg_constraint WHERE conrelid = o.oid AND contype = 'p' AND a.attnum = ANY (conkey))`,
      when('a.attnotnull', `'not null'`),
      `CASE WHEN a.attidentity <> '' THEN 'identity' WHEN a.attgenerated <> '' THEN 'generated'
            ELSE 'default ' || pg_get_expr(v.adbin, 0) END`,
    ),
    rank: 'a.attnum',
  },
  indexes: {
    kind: `'index'`,
    catalog: 'pg_class',
    joins: 'JOIN pg_index i ON i.indexrelid = o.oid',
    parent: 'i.indrelid',
    name: 'o.relname',
    namespace: 'o.relnamespace',
    detail: words(
      `(SELECT '(' || string_agg(coalesce(quote_ident(a.attname), 'expression'), ', ' ORDER BY k.place) || ')'
        FROM unnest(i.indkey) WITH ORDINALITY k(attnum, place)
        LEFT JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = k.attnum WHERE k.place <= i.indnkeyatts)`,
      `CASE WHEN i.indisprimary THEN 'primary key' WHEN i.indisunique THEN 'unique' END`,
      `(SELECT nullif(amname, 'btree') FROM pg_am WHERE oid = o.relam)`,
      when('i.indpred IS NOT NULL', `'partial'`),
      when('NOT i.indisvalid', `'invalid'`),
    ),
  },
  triggers: {
    kind: `'trigger'`,
    catalog: 'pg_trigger',
    joins: `JOIN pg_class c ON c.oid = o.tgrelid ${joinRoutine('o.tgfoid')}`,
    // Before PostgreSQL 15, a partition's copy of a user's trigger counts as internal.
    where: `(NOT o.tgisinternal OR o.tgparentid <> 0 AND p.pronamespace <> 'pg_catalog'::regnamespace)`,
    parent: 'o.tgrelid',
    name: 'o.tgname',
    namespace: 'c.relnamespace',
    identity: `format('%I ON %I.%I', o.tgname, n.nspname, c.relname)`,
    detail: words(
      when(`o.tgenabled = 'D'`, `'disabled'`),
      `CASE WHEN o.tgtype & 2 <> 0 THEN 'BEFORE ' WHEN o.tgtype & 64 <> 0 THEN 'INSTEAD OF ' ELSE 'AFTER ' END
         || array_to_string(${TRIGGER_EVENTS}, ' OR ')`,
      `CASE WHEN o.tgtype & 1 <> 0 THEN 'row' ELSE 'statement' END`,
      'p.oid::regprocedure',
    ),
    routine: ifPlpgsql('p.oid'),
  },
  extensions: { kind: `'extension'`, catalog: 'pg_extension', name: 'o.extname', detail: 'o.extversion' },
  eventTriggers: {
    kind: `'eventTrigger'`,
    catalog: 'pg_event_trigger',
    joins: joinRoutine('o.evtfoid'),
    name: 'o.evtname',
    detail: words(when(`o.evtenabled = 'D'`, `'disabled'`), 'o.evtevent', 'p.oid::regprocedure'),
    routine: ifPlpgsql('p.oid'),
  },
  foreignServers: {
    kind: `'foreignServer'`,
    catalog: 'pg_foreign_server',
    name: 'o.srvname',
    detail: '(SELECT fdwname FROM pg_foreign_data_wrapper WHERE oid = o.srvfdw)',
  },
  roles: {
    kind: `'role'`,
    catalog: 'pg_roles',
    where: `o.rolname !~ '^pg_'`,
    name: 'o.rolname',
    detail: words(when('o.rolsuper', `'superuser'`), when('o.rolcanlogin', `'login'`)),
  },
};

/** A join, since `obj_description` would run a query for each row. */
function joinComment(folder: FolderId): string {
  if (folder === 'roles') return `pg_shdescription d ON d.objoid = o.oid AND d.classoid = 'pg_authid'::regclass`;
  return `pg_description d ON d.objoid = o.oid AND d.classoid = '${LISTINGS[folder].catalog}'::regclass
          AND d.objsubid = ${folder === 'columns' ? 'a.attnum' : 0}`;
}

/** Gives `CatalogObject` rows, with their `rank`. */
function select(folder: FolderId, condition: string): string {
  const listing = LISTINGS[folder];
  const { name, namespace } = listing;
  const identity = namespace ? `format('%I.%I', n.nspname, ${name})` : `quote_ident(${name})`;
  const text = (expression = 'NULL') => `(${expression})::text COLLATE "C"`;
  return `
    SELECT ${text(listing.kind)} AS kind, o.oid, ${text(name)} AS name, ${text(namespace && 'n.nspname')} AS schema,
           ${text(listing.identity ?? identity)} AS identity, ${text(listing.arguments)} AS arguments,
           ${text(listing.detail)} AS detail, d.description AS comment, ${text(listing.routine)} AS routine,
           ${listing.isTriggerFunction ?? 'false'} AS "isTriggerFunction", ${listing.rank ?? 0} AS rank
    FROM ${listing.catalog} o ${listing.joins ?? ''}
    ${namespace ? `JOIN pg_namespace n ON n.oid = ${namespace}` : ''}
    LEFT JOIN ${joinComment(folder)}
    WHERE ${listing.where ?? 'true'} AND ${condition}`;
}

const selectUnder = (folder: FolderId) => select(folder, `${LISTINGS[folder].parent ?? 0} = $1::oid`);

/** `parent` is the OID of a schema or a relation, or 0 for the database. */
export async function listFolder(client: pg.Client, folder: FolderId, parent: number): Promise<CatalogObject[]> {
  const query = `SELECT * FROM (${selectUnder(folder)}) listed ORDER BY rank, lower(name), identity`;
  return (await client.query<CatalogObject>(query, [parent])).rows;
}

/** How many objects each folder has, in their order. */
export async function countFolders(client: pg.Client, folders: FolderId[], parent: number): Promise<number[]> {
  const counts = folders.map((folder) => `(SELECT count(*)::integer FROM (${selectUnder(folder)}) listed)`);
  const text = `SELECT ${counts.join(', ')}`;
  return (await client.query<number[]>({ text, values: [parent], rowMode: 'array' })).rows[0] ?? [];
}

/**
 * The objects whose name, or `schema.name` if the text has a dot, holds the text in any case. Leaves out columns and
 * the system's schemas. Gives up to one more than `MAX_MATCHES`, which tells that there are more.
 */
export async function findObjects(client: pg.Client, text: string): Promise<CatalogObject[]> {
  const folders = (Object.keys(LISTINGS) as FolderId[]).filter((folder) => folder !== 'columns');
  const matches = folders.map((folder) => {
    const { name, namespace } = LISTINGS[folder];
    const searched = namespace && text.includes('.') ? `n.nspname || '.' || ${name}` : name;
    const isUsers = namespace ? `${LASTING_SCHEMA} AND n.nspname NOT IN ${SYSTEM_SCHEMAS}` : 'true';
    return select(folder, `${isUsers} AND strpos(lower((${searched})::text COLLATE "default"), lower($1)) > 0`);
  });
  const query = `
    SELECT * FROM (${matches.join(' UNION ALL ')}) found
    ORDER BY lower(name COLLATE "default") <> lower($1), lower(name), identity LIMIT ${MAX_MATCHES + 1}`;
  return (await client.query<CatalogObject>(query, [text])).rows;
}

/** The triggers and event triggers that fire a function, without partitions' copies. */
export async function triggersOf(client: pg.Client, { oid }: CatalogObject): Promise<CatalogObject[]> {
  const query = `
    ${select('triggers', 'o.tgfoid = $1 AND o.tgparentid = 0')} UNION ALL ${select('eventTriggers', 'o.evtfoid = $1')}
    ORDER BY identity`;
  return (await client.query<CatalogObject>(query, [oid])).rows;
}

const MAJOR_VERSION = `SELECT current_setting('server_version_num')::integer / 10000 AS major`;

export async function majorVersion(client: pg.Client): Promise<number> {
  return (await client.query<{ major: number }>(MAJOR_VERSION)).rows[0]?.major ?? 0;
}
