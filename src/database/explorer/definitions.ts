import type pg from 'pg';
import { quoteLiteral } from '../../language/identifiers';
import { UserError } from '../../language/user-error';
import {
  collation,
  COLUMN,
  columnsOf,
  CONSTRAINT,
  constraintOf,
  CREATE_INDEX,
  CREATE_SEQUENCE,
  CREATE_TRIGGER,
  ELABORATE_NOT_NULL,
  firing,
  foreignOptions,
  indented,
  spaced,
  when,
} from './definition-parts';
import { type KindId, KINDS } from './kinds';
import type { CatalogObject } from './listings';
import { TABLE_DEFINITION, VIEW_DEFINITION } from './relation-definition';

/** `NAME = value` for each option whose value is not NULL. */
const options = (values: Record<string, string>) =>
  indented(
    `ARRAY[${Object.entries(values)
      .map(([name, value]) => `'${name} = ' || ${value}`)
      .join(', ')}]`,
  );
const routineOrNull = (column: string) => `nullif(${column}::oid, 0)::regproc`;

const ROUTINE = `SELECT rtrim(pg_get_functiondef($1), E'\\n')`;

const AGGREGATE = `
  SELECT format('CREATE AGGREGATE %s.%I(%s) ', p.pronamespace::regnamespace, p.proname,
                coalesce(nullif(pg_get_function_arguments(p.oid), ''), '*')) || ${options({
                  SFUNC: 'aggtransfn',
                  STYPE: 'aggtranstype::regtype',
                  INITCOND: 'quote_literal(agginitval)',
                  FINALFUNC: routineOrNull('aggfinalfn'),
                  FINALFUNC_EXTRA: 'nullif(aggfinalextra, false)',
                  COMBINEFUNC: routineOrNull('aggcombinefn'),
                  SERIALFUNC: routineOrNull('aggserialfn'),
                  DESERIALFUNC: routineOrNull('aggdeserialfn'),
                  MSFUNC: routineOrNull('aggmtransfn'),
                  MINVFUNC: routineOrNull('aggminvtransfn'),
                  MSTYPE: 'nullif(aggmtranstype, 0)::regtype',
                  MINITCOND: 'quote_literal(aggminitval)',
                  MFINALFUNC: routineOrNull('aggmfinalfn'),
                  MFINALFUNC_EXTRA: 'nullif(aggmfinalextra, false)',
                  SORTOP: `(SELECT format('OPERATOR(%s.%s)', oprnamespace::regnamespace, oprname) FROM pg_operator WHERE oid = aggsortop)`,
                  HYPOTHETICAL: `nullif(aggkind = 'h', false)`,
                  PARALLEL: `CASE proparallel WHEN 's' THEN 'SAFE' WHEN 'r' THEN 'RESTRICTED' END`,
                })}
  FROM pg_aggregate JOIN pg_proc p ON p.oid = aggfnoid WHERE p.oid = $1`;

const TYPE = `
  SELECT 'CREATE TYPE ' || $2 || CASE t.typtype
    WHEN 'e' THEN ' AS ENUM ' ||
      ${indented('ARRAY(SELECT quote_literal(enumlabel) FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder)')}
    WHEN 'c' THEN ' AS ' || ${indented(`ARRAY(SELECT ${COLUMN} FROM ${columnsOf('t.typrelid')} ORDER BY a.attnum)`)}
    WHEN 'r' THEN ' AS RANGE ' || ${options({
      SUBTYPE: 'rngsubtype::regtype',
      SUBTYPE_OPCLASS: `(SELECT format('%s.%I', opcnamespace::regnamespace, opcname) FROM pg_opclass WHERE oid = rngsubopc AND NOT opcdefault)`,
      COLLATION: 'nullif(rngcollation, 0)::regcollation',
      CANONICAL: routineOrNull('rngcanonical'),
      SUBTYPE_DIFF: routineOrNull('rngsubdiff'),
    })}
    ELSE ' ' || ${options({
      INPUT: 'typinput',
      OUTPUT: 'typoutput',
      RECEIVE: routineOrNull('typreceive'),
      SEND: routineOrNull('typsend'),
      TYPMOD_IN: routineOrNull('typmodin'),
      TYPMOD_OUT: routineOrNull('typmodout'),
      INTERNALLENGTH: `coalesce(nullif(typlen, -1)::text, 'VARIABLE')`,
      PASSEDBYVALUE: 'nullif(typbyval, false)',
      ALIGNMENT: `CASE typalign WHEN 'c' THEN 'char' WHEN 's' THEN 'int2' WHEN 'i' THEN 'int4' ELSE 'double' END`,
      STORAGE: `CASE typstorage WHEN 'e' THEN 'external' WHEN 'm' THEN 'main' WHEN 'x' THEN 'extended' END`,
      CATEGORY: 'quote_literal(typcategory::text)',
      COLLATABLE: 'nullif(typcollation <> 0, false)',
    })} END
  FROM pg_type t LEFT JOIN pg_range ON rngtypid = t.oid WHERE t.oid = $1`;

const DOMAIN = [
  `SELECT ${spaced(
    `format('CREATE DOMAIN %s AS %s', $2, format_type(t.typbasetype, t.typtypmod))`,
    collation('t.typcollation', 't.typbasetype'),
    `'DEFAULT ' || pg_get_expr(t.typdefaultbin, 0)`,
    `(SELECT 'CONSTRAINT ' || quote_ident(conname) FROM pg_constraint
      WHERE contypid = t.oid AND contype = 'n' AND conname <> t.typname || '_not_null')`,
    when('t.typnotnull', `'NOT NULL'`),
  )} FROM pg_type t WHERE t.oid = $1`,
  `SELECT format('ALTER DOMAIN %s ADD ', $2) || ${CONSTRAINT}
   FROM pg_constraint k WHERE k.contypid = $1 AND k.contype = 'c' ORDER BY k.conname`,
];

const INDEX = `
  SELECT coalesce((SELECT format('ALTER TABLE %s ADD ', k.conrelid::regclass) || ${CONSTRAINT} FROM ${constraintOf('$1')}),
                  ${CREATE_INDEX})
  FROM pg_class c WHERE c.oid = $1`;

const EVENT_TRIGGER = `
  SELECT unnest(ARRAY[${spaced(
    `format('CREATE EVENT TRIGGER %s ON %I', $2, evtevent)`,
    `(SELECT 'WHEN TAG IN (' || string_agg(quote_literal(tag), ', ') || ')' FROM unnest(evttags) tag)`,
    `'EXECUTE FUNCTION ' || evtfoid::regprocedure`,
  )}, 'ALTER EVENT TRIGGER ' || $2 || ' ' || ${firing('evtenabled')}])
  FROM pg_event_trigger WHERE oid = $1`;

const FOREIGN_SERVER = `
  SELECT ${spaced(
    `'CREATE SERVER ' || $2`,
    `'TYPE ' || quote_literal(srvtype)`,
    `'VERSION ' || quote_literal(srvversion)`,
    `'FOREIGN DATA WRAPPER ' || quote_ident(fdwname)`,
    foreignOptions('srvoptions'),
  )} FROM pg_foreign_server s JOIN pg_foreign_data_wrapper w ON w.oid = srvfdw WHERE s.oid = $1`;

const ROLE_FLAGS = {
  SUPERUSER: 'rolsuper',
  LOGIN: 'rolcanlogin',
  CREATEDB: 'rolcreatedb',
  CREATEROLE: 'rolcreaterole',
  NOINHERIT: 'NOT rolinherit',
  REPLICATION: 'rolreplication',
  BYPASSRLS: 'rolbypassrls',
};

const ROLE = [
  `SELECT ${spaced(
    `'CREATE ROLE ' || $2`,
    ...Object.entries(ROLE_FLAGS).map(([flag, condition]) => when(condition, `'${flag}'`)),
    `'CONNECTION LIMIT ' || nullif(rolconnlimit, -1)`,
    `'VALID UNTIL ' || quote_literal(rolvaliduntil)`,
  )} FROM pg_roles WHERE oid = $1`,
  `SELECT ${spaced(`format('GRANT %s TO %s', roleid::regrole, $2)`, when('admin_option', `'WITH ADMIN OPTION'`))}
   FROM pg_auth_members WHERE member = $1 ORDER BY 1`,
];

/** Each query gives statements, or NULL for none. `$1` is the object's OID, `$2` its identity and `$3` its name. */
const DEFINITIONS: Record<KindId, string[]> = {
  schema: [
    `SELECT format('CREATE SCHEMA %s AUTHORIZATION %s', $2, nspowner::regrole) FROM pg_namespace WHERE oid = $1`,
  ],
  function: [ROUTINE],
  procedure: [ROUTINE],
  aggregate: [AGGREGATE],
  table: TABLE_DEFINITION,
  foreignTable: TABLE_DEFINITION,
  view: VIEW_DEFINITION,
  materializedView: VIEW_DEFINITION,
  sequence: [`SELECT ${CREATE_SEQUENCE} FROM pg_sequence s WHERE s.seqrelid = $1`],
  type: [TYPE],
  domain: DOMAIN,
  column: [
    `SELECT format('ALTER TABLE %s ADD COLUMN ', a.attrelid::regclass) || ${COLUMN}
     FROM ${columnsOf('$1')} AND a.attname = $3`,
    `SELECT (SELECT format('ALTER TABLE %s ADD ', a.attrelid::regclass) || ${CONSTRAINT} FROM ${ELABORATE_NOT_NULL})
     FROM ${columnsOf('$1')} AND a.attname = $3`,
  ],
  index: [INDEX],
  trigger: [`SELECT ${CREATE_TRIGGER} FROM pg_trigger g WHERE g.oid = $1`],
  extension: [
    `SELECT format('CREATE EXTENSION %s SCHEMA %s VERSION %L', $2, extnamespace::regnamespace, extversion)
     FROM pg_extension WHERE oid = $1`,
  ],
  eventTrigger: [EVENT_TRIGGER],
  foreignServer: [FOREIGN_SERVER],
  role: ROLE,
};

/** The statements that would create the object again, without its owner and privileges. */
export async function definitionOf(client: pg.Client, object: CatalogObject): Promise<string> {
  const statements = await statementsFor(client, DEFINITIONS[object.kind], object);
  if (object.comment !== null) {
    statements.push(`COMMENT ON ${KINDS[object.kind].keyword} ${object.identity} IS ${quoteLiteral(object.comment)}`);
  }
  return statements.map((statement) => `${statement};\n`).join('\n');
}

/** Runs queries like those of `DEFINITIONS`, and fails if they give nothing. */
export async function statementsFor(client: pg.Client, queries: string[], object: CatalogObject): Promise<string[]> {
  const statements: string[] = [];
  for (const query of queries) {
    // A parameter that the query leaves unused must still have a type.
    const text = `WITH typed AS (SELECT $1::oid, $2::text, $3::name) ${query}`;
    const values = [object.oid, object.identity, object.name];
    const { rows } = await client.query<[string | null]>({ text, values, rowMode: 'array' });
    statements.push(...rows.flatMap(([statement]) => statement ?? []));
  }
  if (statements.length === 0) throw vanished(object);
  return statements;
}

export function vanished({ identity }: CatalogObject): UserError {
  return new UserError(`${identity} was dropped or replaced since it was listed. Refresh the explorer.`);
}
