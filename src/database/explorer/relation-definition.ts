/** The queries that give the statements for the table or view `$1`, whose name is `$2`. */
import {
  COLUMN,
  columnsOf,
  CONSTRAINT,
  constraintOf,
  CREATE_INDEX,
  CREATE_SEQUENCE,
  CREATE_TRIGGER,
  defaultOf,
  foreignOptions,
  indented,
  IS_ELABORATE_NOT_NULL,
  IS_PLAINLY_NOT_NULL,
  lines,
  sequencesOf,
  spaced,
  storageOptions,
  when,
} from './definition-parts';

/** Not those that a parent hands down, nor those that a plain NOT NULL and constraint triggers stand for. */
const OWN_CONSTRAINTS = `
  pg_constraint k WHERE k.conrelid = $1 AND k.conislocal AND k.conparentid = 0
    AND (k.contype NOT IN ('n', 't') OR ${IS_ELABORATE_NOT_NULL})`;

const PARENTS = `(SELECT string_agg(inhparent::regclass::text, ', ' ORDER BY inhseqno) FROM pg_inherits WHERE inhrelid = $1)`;

const STORAGE = [
  `(SELECT 'USING ' || quote_ident(amname) FROM pg_am WHERE oid = c.relam AND amname <> 'heap')`,
  storageOptions('c.reloptions'),
  `(SELECT 'TABLESPACE ' || quote_ident(spcname) FROM pg_tablespace WHERE oid = c.reltablespace)`,
];

const ownedSequences = (statement: string) => `
  SELECT unnest(ARRAY(SELECT ${statement} FROM ${sequencesOf('a')})) FROM ${columnsOf('$1')} ORDER BY a.attnum`;

const CREATE_TABLE = `
  SELECT ${lines(
    spaced(
      `'CREATE'`,
      `CASE WHEN c.relkind = 'f' THEN 'FOREIGN' WHEN c.relpersistence = 'u' THEN 'UNLOGGED' END`,
      `'TABLE ' || $2`,
      when('c.relispartition', `'PARTITION OF ' || ${PARENTS}`),
      `CASE WHEN items <> '{}' THEN ${indented('items')} WHEN NOT c.relispartition THEN '()' END`,
    ),
    `CASE WHEN c.relispartition THEN pg_get_expr(c.relpartbound, c.oid) ELSE 'INHERITS (' || ${PARENTS} || ')' END`,
    `'PARTITION BY ' || pg_get_partkeydef(c.oid)`,
    ...STORAGE,
    `(SELECT ${spaced(`'SERVER ' || quote_ident(srvname)`, foreignOptions('ftoptions'))}
      FROM pg_foreign_table JOIN pg_foreign_server s ON s.oid = ftserver WHERE ftrelid = c.oid)`,
  )}
  FROM pg_class c, LATERAL (
    SELECT ARRAY(SELECT ${COLUMN} FROM ${columnsOf('$1')} AND a.attislocal ORDER BY a.attnum)
        || ARRAY(SELECT ${CONSTRAINT} FROM ${OWN_CONSTRAINTS} AND k.convalidated ORDER BY k.contype <> 'p', k.conname)
        AS items) body
  WHERE c.oid = $1`;

const CREATE_VIEW = `
  SELECT ${lines(
    spaced(
      `CASE c.relkind WHEN 'm' THEN 'CREATE MATERIALIZED VIEW ' ELSE 'CREATE OR REPLACE VIEW ' END || $2`,
      ...STORAGE,
      `'AS'`,
    ),
    `rtrim(pg_get_viewdef(c.oid, true), ';')`,
    when('NOT c.relispopulated', `'WITH NO DATA'`),
  )}
  FROM pg_class c WHERE c.oid = $1`;

const sameInParent = (condition: string) => `EXISTS (
  SELECT FROM pg_inherits JOIN pg_attribute p ON p.attrelid = inhparent AND p.attname = a.attname
  WHERE inhrelid = $1 AND ${condition})`;

/** What CREATE has no place for: changes to inherited columns, and the defaults of a view's. */
const ALTER_COLUMNS = `
  SELECT format('ALTER TABLE %s ALTER COLUMN %I ', $2, a.attname) || unnest(ARRAY[
           ${when(`${IS_PLAINLY_NOT_NULL} AND NOT ${sameInParent('p.attnotnull')}`, `'SET NOT NULL'`)},
           ${when(`a.attgenerated = '' AND NOT ${sameInParent(`${defaultOf('p')} = ${defaultOf('a')}`)}`, `'SET DEFAULT ' || ${defaultOf('a')}`)}])
  FROM ${columnsOf('$1')} AND (NOT a.attislocal OR (SELECT relkind = 'v' FROM pg_class WHERE oid = $1))
  ORDER BY a.attnum`;

/** CREATE TABLE would mark them valid. */
const UNCHECKED_CONSTRAINTS = `
  SELECT format('ALTER TABLE %s ADD ', $2) || ${CONSTRAINT} FROM ${OWN_CONSTRAINTS} AND NOT k.convalidated
  ORDER BY k.conname`;

const INDEXES = `
  SELECT ${CREATE_INDEX} FROM pg_index JOIN pg_class c ON c.oid = indexrelid
  WHERE indrelid = $1 AND NOT c.relispartition AND NOT EXISTS (SELECT FROM ${constraintOf('c.oid')}) ORDER BY c.relname`;

const TRIGGERS = `
  SELECT ${CREATE_TRIGGER} FROM pg_trigger g WHERE tgrelid = $1 AND NOT tgisinternal AND tgparentid = 0 ORDER BY tgname`;

const RULES = `
  SELECT rtrim(pg_get_ruledef(oid, true), ';') FROM pg_rewrite WHERE ev_class = $1 AND rulename <> '_RETURN'
  ORDER BY rulename`;

const ROW_SECURITY = `
  SELECT 'ALTER TABLE ' || $2 || unnest(ARRAY[${when('relrowsecurity', `' ENABLE'`)}, ${when('relforcerowsecurity', `' FORCE'`)}])
           || ' ROW LEVEL SECURITY'
  FROM pg_class WHERE oid = $1`;

const POLICIES = `
  SELECT ${spaced(
    `format('CREATE POLICY %I ON %s', polname, $2)`,
    when('NOT polpermissive', `'AS RESTRICTIVE'`),
    `'FOR ' || CASE polcmd WHEN 'r' THEN 'SELECT' WHEN 'a' THEN 'INSERT' WHEN 'w' THEN 'UPDATE' WHEN 'd' THEN 'DELETE' END`,
    when(`polroles <> '{0}'`, `'TO ' || array_to_string(polroles::regrole[], ', ')`),
    `'USING (' || pg_get_expr(polqual, polrelid, true) || ')'`,
    `'WITH CHECK (' || pg_get_expr(polwithcheck, polrelid, true) || ')'`,
  )}
  FROM pg_policy WHERE polrelid = $1 ORDER BY polname`;

const COLUMN_COMMENTS = `
  SELECT format('COMMENT ON COLUMN %s.%I IS ', $2, a.attname) || quote_literal(col_description($1, a.attnum))
  FROM ${columnsOf('$1')} ORDER BY a.attnum`;

const BELONGINGS = [ALTER_COLUMNS, INDEXES, TRIGGERS, RULES, ROW_SECURITY, POLICIES, COLUMN_COMMENTS];

export const TABLE_DEFINITION = [
  ownedSequences(CREATE_SEQUENCE),
  CREATE_TABLE,
  ownedSequences(`format('ALTER SEQUENCE %s OWNED BY %s.%I', s.seqrelid::regclass, $2, a.attname)`),
  UNCHECKED_CONSTRAINTS,
  ...BELONGINGS,
];

export const VIEW_DEFINITION = [CREATE_VIEW, ...BELONGINGS];
