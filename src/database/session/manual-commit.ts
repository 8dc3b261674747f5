import pg from 'pg';
import type { ScriptStatement } from '../../language/script';
import type { Effect } from './report';

export function controlsTransaction({ words: [verb = ''] }: ScriptStatement): boolean {
  return ['begin', 'start', 'commit', 'end', 'rollback', 'abort'].includes(verb);
}

/** As psql does with AUTOCOMMIT off, where VACUUM and its like run on their own. The server says which those are. */
export async function inTransaction(client: pg.Client, run: () => Promise<Effect>): Promise<Effect> {
  if (client.getTransactionStatus() !== 'I') return run();
  await client.query('BEGIN');
  try {
    return await run();
  } catch (error) {
    // That check comes before the statement does anything.
    const wasRefused = error instanceof pg.DatabaseError && error.routine === 'PreventInTransactionBlock';
    if (!wasRefused || error.where) throw error;
    await client.query('ROLLBACK');
    return { ...(await run()), remark: 'committed, since it cannot run in a transaction' };
  }
}
