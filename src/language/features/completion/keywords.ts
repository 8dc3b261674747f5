/** The keywords worth offering at each kind of position, commonest first. */
const list = (text: string): string[] => text.trim().split(/,\s*/);

export const PLPGSQL_STATEMENTS = list(`
  IF, RETURN, RAISE, PERFORM, FOR, FOREACH, WHILE, LOOP, CASE, WHEN, ELSE, ELSIF, END, END IF, END LOOP, END CASE, EXIT,
  CONTINUE, EXECUTE, RETURN NEXT, RETURN QUERY, BEGIN, DECLARE, EXCEPTION, ASSERT, GET DIAGNOSTICS,
  GET STACKED DIAGNOSTICS, OPEN, FETCH, MOVE, CLOSE, COMMIT, ROLLBACK, NULL`);

export const SQL_STATEMENTS = list(`
  SELECT, INSERT INTO, UPDATE, DELETE FROM, MERGE INTO, WITH, CALL, CREATE, ALTER, DROP, TRUNCATE, DO, SET, LOCK,
  NOTIFY, COMMENT ON, GRANT, REVOKE, ANALYZE, EXPLAIN, COPY`);

export const TRANSACTIONS = list('BEGIN, COMMIT, ROLLBACK, SAVEPOINT');

export const OBJECTS = list(`
  OR REPLACE, FUNCTION, PROCEDURE, TABLE, VIEW, MATERIALIZED VIEW, INDEX, TRIGGER, TYPE, DOMAIN, SCHEMA, SEQUENCE,
  EXTENSION`);

/** The catalog knows some of these by other names, and there may be no catalog. */
export const TYPES = list(`
  integer, text, boolean, bigint, numeric, record, timestamptz, timestamp, date, interval, jsonb, json, uuid, varchar,
  smallint, real, double precision, time, bytea, refcursor, trigger, void`);

export const VALUES = list(`
  NULL, TRUE, FALSE, NOT, CASE, WHEN, EXISTS, SELECT, DISTINCT, ARRAY, ROW, CAST, COALESCE, NULLIF, GREATEST, LEAST,
  EXTRACT, INTERVAL, ANY, ALL, DEFAULT, CURRENT_DATE, CURRENT_TIMESTAMP, CURRENT_USER`);

export const OPERATORS = list(`
  AND, OR, IS NULL, IS NOT NULL, IS DISTINCT FROM, IN, NOT, LIKE, ILIKE, BETWEEN, AS, WHEN, THEN, ELSE, END, OVER,
  FILTER, AT TIME ZONE, COLLATE`);

export const DIRECTIONS = list('NEXT, PRIOR, FIRST, LAST, ABSOLUTE, RELATIVE, FORWARD, BACKWARD, FROM');

export const AFTER_VARIABLE = list('IN, IN ARRAY, INTO, FOR, LOOP, SLICE, USING');

const TAIL = 'GROUP BY, HAVING, ORDER BY, LIMIT, OFFSET, INTO, RETURNING, UNION, INTERSECT, EXCEPT, FOR UPDATE';
const JOINS = 'JOIN, LEFT JOIN, RIGHT JOIN, FULL JOIN, CROSS JOIN, ON, USING';

type Lists = Record<string, string[] | undefined>;

/** After a value, by the first word of its clause. */
export const AFTER_CLAUSE: Lists = {
  '': list('RETURNS, LANGUAGE'),
  with: list('AS, SELECT, INSERT INTO, UPDATE, DELETE FROM'),
  select: list(`FROM, AS, WHERE, ${TAIL}`),
  perform: list('FROM, WHERE'),
  into: list('FROM, WHERE'),
  from: list(`WHERE, ${JOINS}, ${TAIL}, ON CONFLICT`),
  using: list('WHERE, ON, WHEN MATCHED, WHEN NOT MATCHED, RETURNING'),
  where: list(`AND, OR, ${TAIL}`),
  group: list(TAIL),
  having: list(TAIL),
  order: list('DESC, ASC, NULLS FIRST, NULLS LAST, LIMIT, OFFSET, INTO, FOR UPDATE'),
  limit: list('OFFSET, INTO, FOR UPDATE'),
  insert: list('VALUES, SELECT, DEFAULT VALUES'),
  values: list('RETURNING, ON CONFLICT'),
  conflict: list('DO NOTHING, DO UPDATE SET'),
  update: list('SET'),
  delete: list('FROM'),
  merge: list('USING'),
  set: list('WHERE, FROM, RETURNING'),
  returning: list('INTO'),
};

/** Words after which only a keyword can stand. */
export const AFTER_WORD = new Map<string, string[]>([
  ['is', list('NULL, NOT NULL, DISTINCT FROM, NOT DISTINCT FROM, TRUE, FALSE')],
  ['as', list('SELECT')],
  ...['group', 'order'].map((word): [string, string[]] => [word, ['BY']]),
  ...['left', 'right', 'full', 'inner', 'cross', 'outer'].map((word): [string, string[]] => [word, ['JOIN']]),
]);

/** By the kind of PL/pgSQL statement that the expression is part of. */
export const BEFORE_EXPRESSION: Lists = {
  return: list('NEXT, QUERY'),
  returnQuery: list('SELECT, EXECUTE, WITH'),
  openQuery: list('SELECT, EXECUTE, WITH'),
  forQuery: list('SELECT, EXECUTE, WITH, REVERSE'),
  forCursor: list('SELECT, EXECUTE, WITH, REVERSE'),
};

export const AFTER_EXPRESSION: Lists = {
  if: ['THEN'],
  case: list('WHEN, THEN'),
  while: ['LOOP'],
  foreach: ['LOOP'],
  forQuery: ['LOOP'],
  forRange: list('LOOP, BY'),
  forExecute: list('LOOP, USING'),
  execute: list('INTO, USING'),
  returnExecute: ['USING'],
  openExecute: ['USING'],
  raise: ['USING'],
};
