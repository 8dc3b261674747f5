/** Runs plpgsql_check on a routine as it is written: on a temporary copy, in a transaction that is rolled back. */
import pg from 'pg';
import type { CheckRow } from '../language/check-findings';
import type { Definition } from '../language/definitions';
import { quoteIdentifier } from '../language/identifiers';
import { isWord, tokenize } from '../language/lexer';
import { LOCK_NOT_AVAILABLE } from './sqlstates';
import { runStatement } from './statement';
import { offsetOfPosition } from './steps';

export interface CheckRequest {
  /** The CREATE statement, in which `definition` has its offsets. */
  text: string;
  definition: Definition;
  searchPath?: string[];
  /** For a trigger function, as SQL. */
  table?: string;
}

const BEGIN = `
  BEGIN READ WRITE;
  SET LOCAL lock_timeout = '250ms';
  SET LOCAL statement_timeout = '2s';
  SET LOCAL check_function_bodies = off;
  SET LOCAL client_min_messages = error`;

const CHECKER_SCHEMA = `
  SELECT extnamespace::pg_catalog.regnamespace::pg_catalog.text AS schema
  FROM pg_catalog.pg_extension WHERE extname OPERATOR(pg_catalog.=) 'plpgsql_check'`;

const findingsQuery = (schema: string): string => `
  SELECT lineno AS line, sqlstate, level, message, hint, query, "position"
  FROM pg_catalog.pg_proc AS copy
  LEFT JOIN LATERAL (
    SELECT tgoldtable, tgnewtable FROM pg_catalog.pg_trigger JOIN pg_catalog.pg_proc AS deployed ON deployed.oid = tgfoid
    WHERE tgrelid = pg_catalog.to_regclass($2) AND deployed.proname = copy.proname
    ORDER BY tgoldtable IS NULL, tgnewtable IS NULL LIMIT 1) AS transition ON true,
  ${schema}.plpgsql_check_function_tb(copy.oid::pg_catalog.regprocedure, coalesce(pg_catalog.to_regclass($2), 0),
    fatal_errors => false, extra_warnings => false, oldtable => tgoldtable, newtable => tgnewtable)
  WHERE copy.pronamespace = pg_catalog.pg_my_temp_schema() AND copy.proname = $1`;

/** As SQL. Undefined where the database does not have the extension. */
export async function checkerSchema(client: pg.Client): Promise<string | undefined> {
  return (await client.query<{ schema: string }>(CHECKER_SCHEMA)).rows[0]?.schema;
}

/** Gives the server's error where the check could not be made, as when a table is locked. */
export async function checkRoutine(
  client: pg.Client,
  schema: string,
  request: CheckRequest,
): Promise<CheckRow[] | pg.DatabaseError> {
  const { definition, searchPath, table = null } = request;
  try {
    await client.query(BEGIN);
    if (searchPath) {
      const list = searchPath.map(quoteIdentifier).join(', ');
      await client.query("SELECT pg_catalog.set_config('search_path', $1, true)", [list]);
    }
    await runStatement(client, { text: temporaryCopy(request) });
    type Row = Omit<CheckRow, 'offset'> & { position: number | null };
    const { rows } = await client.query<Row>(findingsQuery(schema), [definition.name, table]);
    // The checker catches a lock timeout like any other error, and reports it as the routine's.
    const locked = rows.find(({ sqlstate }) => sqlstate === LOCK_NOT_AVAILABLE);
    if (locked) return Object.assign(new pg.DatabaseError(locked.message, 0, 'error'), { code: locked.sqlstate });
    return rows.map((row) => ({
      ...row,
      offset: row.position ? offsetOfPosition(row.query ?? '', row.position) : null,
    }));
  } catch (error) {
    if (error instanceof pg.DatabaseError) return error;
    throw error;
  } finally {
    await client.query('ROLLBACK');
  }
}

/** It takes no lock on the deployed routine, and needs no right to replace that. */
function temporaryCopy({ text, definition }: CheckRequest): string {
  const keyword = tokenize(text).find((token) => isWord(token, 'function', 'procedure'));
  return `${text.slice(0, keyword?.end)} pg_temp.${text.slice(definition.nameRange?.start)}`;
}
