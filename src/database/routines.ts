/** These queries run in the user's session, so they qualify every name and operator: its search_path may hold anything. */
import pg from 'pg';
import { parseNamePath, quoteIdentifier } from '../language/identifiers';
import { isSymbol, tokenize } from '../language/lexer';
import { UserError } from '../language/user-error';
import { inSentences } from './server-message';
import { didYouMean } from './spelling';
import { loadTypeShapes, type TypeShape } from './type-shapes';

export interface Routine {
  oid: number;
  schema: string;
  name: string;
  /** Schema-qualified, such as `billing.charge(integer,text)`. */
  signature: string;
  kind: 'function' | 'procedure' | 'aggregate' | 'window';
  language: string;
  parameters: Parameter[];
  /** OIDs of `pg_proc.proargtypes`. */
  argumentTypes: number[];
  /** As `format_type` gives it. */
  returnType: string;
  /** Whether the result has columns of its own. */
  returnsRow: boolean;
  /** The other routines of this name in this schema. */
  overloads: Overload[];
  body: string;
}

export interface Overload {
  signature: string;
  argumentTypes: number[];
  defaultCount: number;
  /** The element type of a VARIADIC parameter, or 0. */
  variadicType: number;
}

export interface Parameter {
  name?: string;
  mode: 'in' | 'out' | 'inout' | 'variadic' | 'table';
  /** As `format_type` gives it. */
  type: string;
  /** The default's expression. */
  default?: string;
  /** The type's name for a cast: qualified, and with no implied length as `character` and `bit` have. */
  castType: string;
  shape: TypeShape;
}

interface RoutineRow extends Omit<Routine, 'signature' | 'kind' | 'parameters' | 'overloads' | 'argumentTypes'> {
  kind: keyof typeof KINDS;
  visible: boolean;
  defaultCount: number;
  variadicType: number;
  argumentTypes: string[];
  argumentList: string;
  /** As psql's \df shows them, with names. */
  namedArgumentList: string;
  parameters: ParameterRow[] | null;
}

interface ParameterRow {
  name: string | null;
  mode: keyof typeof MODES | null;
  type_oid: string;
  type: string;
  cast_type: string;
  default: string | null;
}

const KINDS = { f: 'function', p: 'procedure', a: 'aggregate', w: 'window' } as const;
const MODES = { i: 'in', o: 'out', b: 'inout', v: 'variadic', t: 'table' } as const;

const ROUTINES_NAMED = `
  SELECT p.oid, p.proname AS name, p.prokind AS kind, l.lanname AS language, p.prosrc AS body,
         n.nspname AS schema, p.pronargdefaults AS "defaultCount", p.provariadic AS "variadicType",
         pg_catalog.pg_function_is_visible(p.oid) AS visible,
         pg_catalog.to_json(p.proargtypes::pg_catalog.oid[]) AS "argumentTypes",
         pg_catalog.oidvectortypes(p.proargtypes) AS "argumentList",
         pg_catalog.pg_get_function_identity_arguments(p.oid) AS "namedArgumentList",
         pg_catalog.format_type(p.prorettype, NULL) AS "returnType",
         r.typtype OPERATOR(pg_catalog.=) 'c' OR COALESCE(p.proargmodes OPERATOR(pg_catalog.&&) '{o,b,t}', false) AS "returnsRow",
         (SELECT pg_catalog.json_agg(parameter ORDER BY position)
          FROM (SELECT a.position, a.type_oid,
                       p.proargnames[a.position] AS name,
                       p.proargmodes[a.position] AS mode,
                       pg_catalog.format_type(a.type_oid, NULL) AS type,
                       pg_catalog.format('%s.%I', t.typnamespace::pg_catalog.regnamespace, t.typname) AS cast_type,
                       pg_catalog.pg_get_function_arg_default(p.oid, a.position::integer) AS default
                FROM pg_catalog.unnest(COALESCE(p.proallargtypes, p.proargtypes::pg_catalog.oid[]))
                     WITH ORDINALITY a(type_oid, position)
                JOIN pg_catalog.pg_type t ON t.oid OPERATOR(pg_catalog.=) a.type_oid) parameter) AS parameters
  FROM pg_catalog.pg_proc p
  JOIN pg_catalog.pg_namespace n ON n.oid OPERATOR(pg_catalog.=) p.pronamespace
  JOIN pg_catalog.pg_language l ON l.oid OPERATOR(pg_catalog.=) p.prolang
  JOIN pg_catalog.pg_type r ON r.oid OPERATOR(pg_catalog.=) p.prorettype
  WHERE p.proname OPERATOR(pg_catalog.=) $1::pg_catalog.name AND NOT pg_catalog.pg_is_other_temp_schema(n.oid)
  ORDER BY n.nspname, p.pronargs, "argumentList"`;

const ROUTINE_WITH_SIGNATURE = 'SELECT pg_catalog.to_regprocedure($1)::pg_catalog.oid AS oid';

const PLPGSQL_NAMES = `
  SELECT DISTINCT p.proname AS name, pg_catalog.format('%s.%I', p.pronamespace::pg_catalog.regnamespace, p.proname) AS qualified
  FROM pg_catalog.pg_proc p JOIN pg_catalog.pg_language l ON l.oid OPERATOR(pg_catalog.=) p.prolang
  WHERE l.lanname OPERATOR(pg_catalog.=) 'plpgsql'
  ORDER BY qualified`;

/** The one routine that a name or a signature means, in any language. */
export async function findRoutine(client: pg.Client, nameOrSignature: string): Promise<Routine> {
  const routines = await findRoutines(client, nameOrSignature);
  const [routine] = routines;
  if (!routine) throw await notFound(client, parseReference(nameOrSignature));
  if (routines.length === 1) return routine;
  const fault = routines.every(({ schema }) => schema === routine.schema)
    ? `has ${routines.length} overloads`
    : 'is ambiguous, as several schemas have it';
  throw new UserError(`\`${nameOrSignature}\` ${fault}. Name one: ${listSignatures(routines)}.`);
}

/** Every overload that fits, which may be none. An unqualified name is sought on the search path, then in any schema. */
export async function findRoutines(client: pg.Client, nameOrSignature: string): Promise<Routine[]> {
  const { schema, name, argumentList } = parseReference(nameOrSignature);
  const namesakes = await readRoutines(client, name);
  let rows = namesakes.filter((row) => schema === undefined || isInSchema(row, schema));
  if (argumentList !== undefined) rows = await withArguments(client, rows, argumentList);
  rows = prefer(prefer(rows, isUserDefined), (row) => row.visible);
  return toRoutines(client, rows, namesakes);
}

/** Whether a call supplies this parameter's value. */
export function isInput({ mode }: Pick<Parameter, 'mode'>): boolean {
  return mode !== 'out' && mode !== 'table';
}

export function qualifiedName({ schema, name }: { schema?: string; name: string }): string {
  return (schema === undefined ? [name] : [schema, name]).map(quoteIdentifier).join('.');
}

interface Reference {
  schema?: string;
  name: string;
  argumentList?: string;
}

function parseReference(text: string): Reference {
  const tokens = tokenize(text);
  const open = tokens.find((token) => isSymbol(token, '('));
  const close = tokens.at(-1);
  const path = parseNamePath(text.slice(0, open?.start));
  const name = path?.pop();
  if (!path || !name || path.length > 1 || (open && !isSymbol(close, ')')) || text.includes('\0')) {
    throw new UserError(
      `\`${text}\` is not a routine's name or signature. Write it like \`billing.charge\`, ` +
        '`billing.charge(integer, text)` or `"Mixed Case"`. To run a statement, use "sql" in place of "routine".',
    );
  }
  return { schema: path[0], name, argumentList: open && text.slice(open.end, close?.start).trim() };
}

async function readRoutines(client: pg.Client, name: string): Promise<RoutineRow[]> {
  return (await client.query<RoutineRow>(ROUTINES_NAMED, [name])).rows;
}

function isInSchema(row: RoutineRow, schema: string): boolean {
  return row.schema === schema || (schema === 'pg_temp' && row.schema.startsWith('pg_temp_'));
}

/** A built-in namesake is seldom what someone with a PL/pgSQL debugger means. */
function isUserDefined(row: RoutineRow): boolean {
  return row.schema !== 'pg_catalog';
}

function prefer(rows: RoutineRow[], isPreferred: (row: RoutineRow) => boolean): RoutineRow[] {
  return rows.some(isPreferred) ? rows.filter(isPreferred) : rows;
}

async function withArguments(client: pg.Client, rows: RoutineRow[], argumentList: string): Promise<RoutineRow[]> {
  const spelling = (list: string) => JSON.stringify(tokenize(list).map((token) => token.value));
  const verbatim = rows.filter((row) =>
    [row.argumentList, row.namedArgumentList].map(spelling).includes(spelling(argumentList)),
  );
  if (verbatim.length > 0) return verbatim;

  const oids: (number | null | undefined)[] = [];
  for (const name of new Set(rows.map(qualifiedName))) {
    try {
      const found = await client.query<{ oid: number | null }>(ROUTINE_WITH_SIGNATURE, [`${name}(${argumentList})`]);
      oids.push(found.rows[0]?.oid);
    } catch (error) {
      if (!(error instanceof pg.DatabaseError)) throw error;
      throw new UserError(
        `\`(${argumentList})\` is not a list of types: ${inSentences(error)} ` +
          `Name one of ${listSignatures(rows.map((row) => ({ signature: signatureOf(row) })))}, and give values in "args".`,
      );
    }
  }
  return rows.filter((row) => oids.includes(row.oid));
}

async function toRoutines(client: pg.Client, rows: RoutineRow[], namesakes: RoutineRow[]): Promise<Routine[]> {
  const typeOids = rows.flatMap((row) => row.parameters ?? []).map((parameter) => Number(parameter.type_oid));
  const shapeOf = await loadTypeShapes(client, typeOids);
  const identify = (row: RoutineRow) => ({ signature: signatureOf(row), argumentTypes: row.argumentTypes.map(Number) });
  return rows.map((row) => ({
    ...identify(row),
    oid: row.oid,
    schema: row.schema,
    name: row.name,
    kind: KINDS[row.kind],
    language: row.language,
    parameters: (row.parameters ?? []).map((parameter) => ({
      name: parameter.name || undefined,
      mode: MODES[parameter.mode ?? 'i'],
      type: parameter.type,
      default: parameter.default ?? undefined,
      castType: parameter.cast_type,
      shape: shapeOf(Number(parameter.type_oid)),
    })),
    returnType: row.returnType,
    returnsRow: row.returnsRow,
    overloads: namesakes
      .filter((other) => other !== row && other.schema === row.schema)
      .map((other) => ({ ...identify(other), defaultCount: other.defaultCount, variadicType: other.variadicType })),
    body: row.body,
  }));
}

function signatureOf(row: RoutineRow): string {
  const inputs = (row.parameters ?? []).filter(({ mode }) => isInput({ mode: MODES[mode ?? 'i'] }));
  return `${qualifiedName(row)}(${inputs.map(({ type }) => type).join(',')})`;
}

function listSignatures(routines: { signature: string }[]): string {
  return routines.map(({ signature }) => `\`${signature}\``).join(', ');
}

async function notFound(client: pg.Client, reference: Reference): Promise<UserError> {
  const { name, argumentList } = reference;
  const written = qualifiedName(reference) + (argumentList === undefined ? '' : `(${argumentList})`);
  const missing = `The routine \`${written}\` does not exist in database "${client.database}".`;
  const namesakes = (await readRoutines(client, name))
    .filter(isUserDefined)
    .map((row) => ({ signature: signatureOf(row) }));
  if (namesakes.length > 0) return new UserError(`${missing} Name one that does: ${listSignatures(namesakes)}.`);

  const { rows } = await client.query<{ name: string; qualified: string }>(PLPGSQL_NAMES);
  const suggestion = didYouMean(
    name,
    rows,
    (row) => row.name,
    (row) => row.qualified,
  );
  return new UserError(missing + (suggestion || ' Check its name and the connection, or create it first.'));
}
