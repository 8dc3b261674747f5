import type pg from 'pg';
import { isName, isSymbol, isWord, tokenFrom, tokenize } from '../../language/lexer';
import { catalogSql } from '../sql-text';
import { MAX_ROWS } from '../statement';
import { nodesOf, readPlans } from './plan';

/** Volatile, and yet nothing comes of calling them or not. */
const HARMLESS = (
  'random random_normal gen_random_uuid uuidv4 uuidv7 clock_timestamp timeofday pg_sleep system bernoulli ' +
  'pg_relation_size pg_total_relation_size pg_table_size pg_indexes_size'
).split(' ');

/** By name alone, so a volatile namesake in any schema counts. */
const CALLS_VOLATILE = catalogSql`
  SELECT EXISTS (
    SELECT FROM @pg_proc p
     WHERE p.provolatile == 'v'
       AND (p.proname == ANY ($1::@name[])
            OR p.oid == ANY (SELECT oprcode::@oid FROM @pg_operator WHERE oprname == ANY ($1::@name[])))
       AND NOT (p.proname == ANY ($2::@name[]) AND p.pronamespace == 'pg_catalog'::@regnamespace::@oid)) AS found`;

/** SELECT and its kin, whether or not they write. */
export function isQuery(text: string): boolean {
  const first = tokenFrom(text, 0);
  return isSymbol(first, '(') || isWord(first, 'select', 'with', 'values', 'table');
}

/**
 * A paged query runs only as far as it is read, and commits only when it is closed. So one that `mayWrite` must run to
 * its end instead. The plan tells, since it shows what views and policies hide. A portal that is fetched in pages gets
 * no parallel workers, so a query that `needsWorkers` to find a few rows is better run whole too.
 */
export async function judgeQuery(client: pg.Client, text: string): Promise<'pageable' | 'mayWrite' | 'needsWorkers'> {
  const nodes = nodesOf((await readPlans(client, text, 'VERBOSE'))[0]?.Plan);
  const has = (...types: string[]) => nodes.some((node) => types.includes(node['Node Type']));
  if (has('ModifyTable', 'LockRows')) return 'mayWrite';

  // A plan leaves out the expressions of VALUES and LIMIT.
  const expressions = [text, ...nodes.flatMap((node) => Object.values(node).flat())];
  const names = new Set(expressions.filter((value) => typeof value === 'string').flatMap(calledIn));
  const { rows } = await client.query<{ found: boolean }>(CALLS_VOLATILE, [[...names], HARMLESS]);
  if (rows[0]?.found) return 'mayWrite';
  return has('Gather', 'Gather Merge') && (nodes[0]?.['Plan Rows'] ?? 0) <= MAX_ROWS ? 'needsWorkers' : 'pageable';
}

/** The functions and operators. */
function calledIn(expression: string): string[] {
  return tokenize(expression)
    .filter((token, index, tokens) => token.kind === 'symbol' || (isName(token) && isSymbol(tokens[index + 1], '(')))
    .map(({ value }) => value);
}
