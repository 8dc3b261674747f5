import type pg from 'pg';
import { UserError } from '../../language/user-error';
import { rolledBack } from '../rolled-back';
import { failedWith, LOCK_NOT_AVAILABLE } from '../sqlstates';
import { runStatement } from '../statement';
import type { StatementResult } from '../work';

export interface Report extends Pick<StatementResult, 'columns' | 'rows'> {
  /** Sentences that say how to read the rows. */
  note: string;
  depths?: number[];
}

/** A serializable transaction, which may be the role's default, can wait for other sessions before it starts. */
const BEGIN = `BEGIN ISOLATION LEVEL READ COMMITTED READ ONLY; SET LOCAL lock_timeout = '1s'`;

/**
 * Reports are needed when others hold locks, so they open no table or index of the user's: no `pg_relation_size`, no
 * `pg_get_indexdef`. That leaves locks on the catalog itself, which this gives up on.
 */
export async function withoutWaiting<T>(client: pg.Client, read: () => Promise<T>): Promise<T> {
  try {
    return await rolledBack(client, BEGIN, read);
  } catch (error) {
    if (!failedWith(error, LOCK_NOT_AVAILABLE)) throw error;
    throw new UserError('Another session has locked a system catalog, as VACUUM FULL does. Try again when it is done.');
  }
}

/** The columns are the query's own, and the values are as the server prints them. */
export async function queryReport(client: pg.Client, text: string, note: string): Promise<Report> {
  const { columns, rows, omittedRows } = await runStatement(client, { text, allRows: true });
  return { columns, rows, note: omittedRows > 0 ? `${note} ${omittedRows} more rows are left out.` : note };
}
