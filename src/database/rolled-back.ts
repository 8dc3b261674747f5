import type pg from 'pg';

/** Runs `work` in the transaction that `begin` opens, and leaves nothing set in the session, which a pooler may share. */
export async function rolledBack<T>(client: pg.ClientBase, begin: string, work: () => Promise<T>): Promise<T> {
  try {
    await client.query(begin);
    return await work();
  } finally {
    // A lost connection has already failed the work, with the better message.
    await client.query('ROLLBACK').catch(() => undefined);
  }
}
