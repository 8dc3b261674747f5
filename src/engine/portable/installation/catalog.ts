/** The catalog as the target sees it, with all that its transaction has done. */
import { quoteLiteral } from '../../../language/identifiers';
import type { Original } from '../../client-side/sites';
import type { Runner } from '../runner';
import { splitDefinition } from './definition-text';
import type { Reference } from './references';

export interface Surroundings {
  role: string;
  searchPath: string[];
  eventTriggerRoutines: number[];
}

export interface CatalogRoutine {
  oid: number;
  schema: string;
  name: string;
  signature: string;
  argumentTypes: number[];
  kind: Exclude<Original['kind'], 'block'> | 'aggregate';
  language: string;
  body: string;
  /** Only in PL/pgSQL and SQL. Every name in its head is qualified. */
  definition: string | null;
  parameters: { name: string | null; type: string; isInput: boolean }[];
  returnsPolymorphic: boolean;
  /** From its SET clause. */
  searchPath: string | null;
  owner: string;
  isSecurityDefiner: boolean;
  isTemporary: boolean;
  /** What the current role may do. */
  isOwned: boolean;
  mayCreate: boolean;
  mayExecute: boolean;
}

/** Where unqualified names are looked for. */
export type Schemas = string[] | 'any';

export interface Found {
  routines: CatalogRoutine[];
  /** The called names that have a built-in function, and whether all functions of the name are inert. */
  builtIn: Record<string, boolean> | null;
}

/** Objects below this OID come with PostgreSQL. */
const FIRST_USER_OID = 16384;

const LOOKING = { keep: false, quiet: true };
/** The settings go with the subtransaction. The planner's guesses for a recursive query would start the JIT compiler. */
const IN_CATALOG = 'SET LOCAL search_path = pg_catalog, pg_temp; SET LOCAL jit = off;';

const SURROUNDINGS = `
SELECT pg_temp.pgstep_say(pg_catalog.json_build_object('role', current_user, 'searchPath', pg_catalog.current_schemas(true),
 'eventTriggerRoutines', ARRAY(SELECT evtfoid::pg_catalog.int8 FROM pg_catalog.pg_event_trigger
  WHERE evtenabled OPERATOR(pg_catalog.<>) 'D'))::pg_catalog.text)`;

export async function readSurroundings(run: Runner): Promise<Surroundings> {
  return ask<Surroundings>(run, SURROUNDINGS);
}

/** Changes when the role, the path, or a routine, trigger or view does. A row that is written gets another place or `xmin`. */
export async function readStamp(run: Runner): Promise<string> {
  const rows = ['pg_proc', 'pg_trigger', 'pg_rewrite'].map(
    (table) => `(SELECT sum(hashtid(ctid) + xmin::text::int8) FROM ${table} WHERE oid >= ${FIRST_USER_OID})`,
  );
  const said = await run(
    `${SURROUNDINGS}; ${IN_CATALOG} SELECT pg_temp.pgstep_say(concat_ws(' ', ${rows.join()}))`,
    LOOKING,
  );
  return said.join();
}

/** Whether some routine, relation, type or operator that did not come with PostgreSQL has one of the names. */
export function namesAnything(run: Runner, references: Reference[]): Promise<boolean> {
  const names = [...new Set(references.map(({ name }) => quoteLiteral(name)))];
  const columns = { pg_proc: 'proname', pg_class: 'relname', pg_type: 'typname', pg_operator: 'oprname' };
  const matches = Object.entries(columns).map(([table, column]) => `SELECT oid FROM ${table} WHERE ${column} = n`);
  return askInCatalog<boolean>(
    run,
    `SELECT pg_temp.pgstep_say((count(*) > 0)::text) FROM unnest(ARRAY[${names.join()}]::name[]) n,
 LATERAL (${matches.join(' UNION ALL ')} OFFSET 0) o WHERE oid >= ${FIRST_USER_OID}`,
  );
}

/** The routines that calls and fields may mean, those with the OIDs, and the temporary ones with the same names. */
export async function findRoutines(
  run: Runner,
  references: Reference[],
  oids: number[],
  schemas: Schemas,
): Promise<Found> {
  const { routines, builtIn } = await askInCatalog<Found>(
    run,
    `WITH ${wanted(references)}, chosen AS (
 SELECT p.oid FROM wanted w, LATERAL (SELECT oid, pronamespace, proargtypes FROM pg_proc WHERE proname = w.name OFFSET 0) p
 WHERE p.oid >= ${FIRST_USER_OID} AND ${inSchema('pronamespace', schemas)}
  AND (w.kind = 'call' OR (SELECT typtype = 'c' FROM pg_type WHERE oid = p.proargtypes[0]))
 UNION SELECT unnest('{${oids.join()}}'::oid[]))
SELECT pg_temp.pgstep_say(json_build_object('builtIn', (
 SELECT json_object_agg(name, inert) FROM wanted w, LATERAL (
  SELECT bool_and(oid < ${FIRST_USER_OID} AND provolatile <> 'v' AND proname !~ '_to_xml') AS inert, min(oid)
  FROM pg_proc WHERE proname = w.name) p WHERE w.kind = 'call' AND p.min < ${FIRST_USER_OID}),
'routines', ARRAY(SELECT json_build_object('oid', p.oid::int8, 'schema', nspname, 'name', proname,
 'signature', p.oid::regprocedure::text,
 'argumentTypes', proargtypes::oid[]::int8[], 'language', lanname, 'body', prosrc,
 'kind', CASE WHEN prokind = 'p' THEN 'procedure' WHEN prokind = 'a' THEN 'aggregate'
  WHEN prorettype = 'trigger'::regtype THEN 'trigger' WHEN prorettype = 'event_trigger'::regtype THEN 'event trigger'
  ELSE 'function' END,
 'definition', CASE WHEN lanname IN ('plpgsql', 'sql') THEN pg_get_functiondef(p.oid) END,
 'parameters', ARRAY(SELECT json_build_object('name', nullif(proargnames[n], ''), 'type', format_type(t, NULL),
   'isInput', coalesce(proargmodes[n], 'i') IN ('i', 'b', 'v'))
  FROM unnest(coalesce(proallargtypes, proargtypes::oid[])) WITH ORDINALITY a(t, n) ORDER BY n),
 'returnsPolymorphic', (SELECT typtype = 'p' AND typname ~ '^any.' FROM pg_type WHERE oid = prorettype),
 'searchPath', (SELECT substr(s, 13) FROM unnest(proconfig) s WHERE s ^@ 'search_path='),
 'owner', pg_get_userbyid(proowner), 'isSecurityDefiner', prosecdef, 'isTemporary', pronamespace = pg_my_temp_schema(),
 'isOwned', pg_has_role(proowner, 'USAGE'), 'mayCreate', has_schema_privilege(pronamespace, 'CREATE'),
 'mayExecute', has_function_privilege(p.oid, 'EXECUTE') AND has_schema_privilege(pronamespace, 'USAGE'))
 FROM chosen, LATERAL (SELECT *, (SELECT nspname FROM pg_namespace WHERE oid = pronamespace),
  (SELECT lanname FROM pg_language WHERE oid = prolang) FROM pg_proc WHERE oid = chosen.oid OFFSET 0) p
 WHERE NOT pg_is_other_temp_schema(pronamespace) ORDER BY p.oid))::text)`,
  );
  // Under REPEATABLE READ the query sees an old row, but the definition is the one that runs, or none after a DROP.
  const current = routines.filter(({ language, definition }) => language !== 'plpgsql' || definition !== null);
  return { builtIn, routines: current.map((each) => ({ ...each, body: splitDefinition(each)?.body ?? each.body })) };
}

/**
 * The OIDs of the routines that run, unnamed, when these relations, types, operators and routines are used. It goes
 * from an object to what it is defined with, to its parts, to its partitions, and along cascading foreign keys.
 */
export function findImplied(run: Runner, references: Reference[], oids: number[], schemas: Schemas): Promise<number[]> {
  return askInCatalog<number[]>(
    run,
    `WITH RECURSIVE ${wanted(references)}, reached(class, id, writes, implied) AS (
 SELECT o.*, kind = 'written', false FROM wanted w, LATERAL (
  SELECT tableoid, oid FROM pg_class WHERE relname = w.name AND ${inSchema('relnamespace', schemas)}
  UNION ALL SELECT tableoid, oid FROM pg_type WHERE typname = w.name AND ${inSchema('typnamespace', schemas)}
  UNION ALL SELECT tableoid, oid FROM pg_operator WHERE kind = 'operator' AND oprname = w.name OFFSET 0) o
 WHERE o.oid >= ${FIRST_USER_OID}
 UNION SELECT 'pg_proc'::regclass::oid, unnest('{${oids.join()}}'::oid[]), false, false
 UNION SELECT next.*, true FROM reached, LATERAL (SELECT class::regclass::text AS c) _, LATERAL (
  SELECT refclassid, refobjid, c = 'pg_proc' OR c = 'pg_rewrite' AND writes FROM pg_depend
  WHERE classid = class AND objid = id AND (refclassid::regclass::text IN ('pg_proc', 'pg_type', 'pg_operator')
   OR refclassid = 'pg_class'::regclass AND c IN ('pg_rewrite', 'pg_policy', 'pg_proc', 'pg_type'))
  UNION ALL SELECT classid, objid, writes AND c = 'pg_class' FROM pg_depend
  WHERE c IN ('pg_class', 'pg_type') AND refclassid = class AND refobjid = id AND (classid = 'pg_cast'::regclass
   OR deptype IN ('a', 'i') AND (writes AND c = 'pg_class' OR classid::regclass::text IN ('pg_rewrite', 'pg_policy')
    OR c = 'pg_type' AND classid::regclass::text IN ('pg_constraint', 'pg_class')))
  UNION ALL SELECT class, inhrelid, writes FROM pg_inherits WHERE c = 'pg_class' AND inhparent = id
  UNION ALL SELECT class, (SELECT conrelid FROM pg_constraint WHERE oid = tgconstraint), true FROM pg_trigger
  WHERE c = 'pg_class' AND writes AND tgrelid = id AND tgfoid::regproc::text ~ '^"RI_FKey_(cascade|set)'
  OFFSET 0) next)
SELECT pg_temp.pgstep_say(to_json(ARRAY(SELECT DISTINCT id::int8 FROM reached
 WHERE implied AND class = 'pg_proc'::regclass AND id >= ${FIRST_USER_OID}))::text)`,
  );
}

function wanted(references: Reference[]): string {
  const rows = JSON.stringify(
    references.map(({ kind, name, schema }) => (schema ? [kind, name, schema] : [kind, name])),
  );
  return `wanted AS (SELECT r->>0 AS kind, (r->>1)::name AS name, r->>2 AS schema FROM json_array_elements(${quoteLiteral(rows)}) r)`;
}

/** The schema `*` is any. */
function inSchema(column: string, schemas: Schemas): string {
  const unqualified = schemas === 'any' ? 'true' : `nspname IN (${schemas.map(quoteLiteral).join()})`;
  return `(${column} = pg_my_temp_schema() OR (SELECT coalesce(w.schema IN (nspname, '*'), ${unqualified})
   FROM pg_namespace WHERE oid = ${column}))`;
}

function askInCatalog<Answer>(run: Runner, query: string): Promise<Answer> {
  return ask(run, `${IN_CATALOG} ${query}`);
}

async function ask<Answer>(run: Runner, sql: string): Promise<Answer> {
  const [answer] = await run(sql, LOOKING);
  if (answer === undefined) throw new Error('A catalog query gave no answer.');
  return JSON.parse(answer) as Answer;
}
