/** SQL that builds the clauses and statements which several kinds of definition share. */

/** Joins those of the expressions that are not NULL. */
export const spaced = (...parts: string[]) => `concat_ws(' ', ${parts.join(', ')})`;
export const lines = (...parts: string[]) => `concat_ws(E'\\n', ${parts.join(', ')})`;
export const when = (condition: string, text: string) => `CASE WHEN ${condition} THEN ${text} END`;

/** An array's items in parentheses, one to a line. */
export const indented = (array: string) => `E'(\\n  ' || array_to_string(${array}, E',\\n  ') || E'\\n)'`;

export const storageOptions = (options: string) => `(
  SELECT 'WITH (' || string_agg(format('%I = %L', option_name, option_value), ', ') || ')'
  FROM pg_options_to_table(${options}))`;

/** Secrets belong in a user mapping, but some wrappers take them here. */
export const foreignOptions = (options: string) => `(
  SELECT 'OPTIONS (' || string_agg(format('%I %L', option_name,
           CASE WHEN option_name ~* 'password|secret|token' THEN '********' ELSE option_value END), ', ') || ')'
  FROM pg_options_to_table(${options}))`;

export const collation = (actual: string, type: string) =>
  `(SELECT 'COLLATE ' || ${actual}::regcollation FROM pg_type WHERE oid = ${type} AND typcollation <> ${actual})`;

/** Of the `pg_sequence` row `s`. */
const SEQUENCE_OPTIONS = `
  format('START %s INCREMENT %s MINVALUE %s MAXVALUE %s CACHE %s', s.seqstart, s.seqincrement, s.seqmin, s.seqmax,
         s.seqcache) || CASE WHEN s.seqcycle THEN ' CYCLE' ELSE '' END`;

export const CREATE_SEQUENCE = `
  format(E'CREATE SEQUENCE %s AS %s\\n  ', s.seqrelid::regclass, format_type(s.seqtypid, NULL)) || ${SEQUENCE_OPTIONS}`;

/** The sequences `s` of the column `a`: `i` for its identity, `a` for those that it owns. */
export const sequencesOf = (dependency: 'a' | 'i') => `
  pg_depend d JOIN pg_sequence s ON s.seqrelid = d.objid AND d.classid = 'pg_class'::regclass
  WHERE d.refclassid = 'pg_class'::regclass AND d.refobjid = a.attrelid AND d.refobjsubid = a.attnum
    AND d.deptype = '${dependency}'`;

export const defaultOf = (column: string) =>
  `(SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE adrelid = ${column}.attrelid AND adnum = ${column}.attnum)`;

/** The columns `a` of a relation. */
export const columnsOf = (relation: string) =>
  `pg_attribute a WHERE a.attrelid = ${relation} AND a.attnum > 0 AND NOT a.attisdropped`;

/** From PostgreSQL 18, a NOT NULL is a constraint `k`. Whether it has more to it than those two words would give. */
export const IS_ELABORATE_NOT_NULL = `
  k.contype = 'n' AND k.conislocal AND (k.connoinherit OR NOT k.convalidated OR k.conname <> (
    SELECT concat(relname, '_', attname, '_not_null') FROM pg_class JOIN pg_attribute ON attrelid = oid
    WHERE oid = k.conrelid AND attnum = k.conkey[1]))`;

/** The constraint `k` of the column `a`, if it has such a one. */
export const ELABORATE_NOT_NULL = `
  pg_constraint k WHERE k.conrelid = a.attrelid AND k.conkey[1] = a.attnum AND ${IS_ELABORATE_NOT_NULL}`;

export const IS_PLAINLY_NOT_NULL = `a.attnotnull AND NOT EXISTS (SELECT FROM ${ELABORATE_NOT_NULL})`;

/** Of the column `a`. */
export const COLUMN = spaced(
  'quote_ident(a.attname)',
  'format_type(a.atttypid, a.atttypmod)',
  foreignOptions('a.attfdwoptions'),
  collation('a.attcollation', 'a.atttypid'),
  `CASE a.attgenerated WHEN '' THEN 'DEFAULT ' || ${defaultOf('a')}
     ELSE format('GENERATED ALWAYS AS (%s) %s', ${defaultOf('a')},
                 CASE a.attgenerated WHEN 's' THEN 'STORED' ELSE 'VIRTUAL' END) END`,
  `(SELECT format('GENERATED %s AS IDENTITY', CASE a.attidentity WHEN 'a' THEN 'ALWAYS' ELSE 'BY DEFAULT' END) ||
           CASE WHEN (s.seqstart, s.seqincrement, s.seqmin, s.seqcache, s.seqcycle) = (1, 1, 1, 1, false)
                     AND s.seqmax IN (32767, 2147483647, 9223372036854775807)
                THEN '' ELSE ' (' || ${SEQUENCE_OPTIONS} || ')' END
    FROM ${sequencesOf('i')})`,
  when(IS_PLAINLY_NOT_NULL, `'NOT NULL'`),
);

/** Of the `pg_constraint` row `k`. */
export const CONSTRAINT = `format('CONSTRAINT %I %s', k.conname, pg_get_constraintdef(k.oid, true))`;

/** Of the `pg_class` row `c`. With the server's ON ONLY, it would leave out the partitions and be invalid. */
export const CREATE_INDEX = `
  replace(pg_get_indexdef(c.oid), format('INDEX %I ON ONLY ', c.relname), format('INDEX %I ON ', c.relname))`;

/** The constraint `k` that an index exists for, if any. */
export const constraintOf = (index: string) =>
  `pg_constraint k WHERE k.conindid = ${index} AND k.contype IN ('p', 'u', 'x')`;

/** NULL for a trigger that fires as usual. */
export const firing = (state: string) =>
  `CASE ${state} WHEN 'D' THEN 'DISABLE' WHEN 'R' THEN 'ENABLE REPLICA' WHEN 'A' THEN 'ENABLE ALWAYS' END`;

/** Of the `pg_trigger` row `g`. */
export const CREATE_TRIGGER = `concat_ws(E';\\n', pg_get_triggerdef(g.oid, true),
  'ALTER TABLE ' || g.tgrelid::regclass || ' ' || ${firing('g.tgenabled')} || ' TRIGGER ' || quote_ident(g.tgname))`;
