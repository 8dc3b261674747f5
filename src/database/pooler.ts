import pg from 'pg';

const ROUNDS = 3;
const PROTOCOL_VIOLATION = '08P01';

/**
 * Whether a pooler hands these two clients' transactions to whichever backend is free. It cannot be asked, so one
 * client takes a backend while the other is between transactions, and we see whether anybody's backend changed.
 */
export async function isPooledByTransaction(first: pg.Client, second: pg.Client): Promise<boolean> {
  const own = await backendPid(first);
  // With no pooler in between, the pid that was announced at login is the backend's.
  if (own === (first as pg.Client & { processID?: number }).processID) return false;

  for (let round = 0; round < ROUNDS; round++) {
    if (!(await mayBegin(second))) return true;
    const moved = (await backendPid(second)) === own || (await backendPid(first)) !== own;
    await second.query('ROLLBACK');
    if (moved) return true;
  }
  return false;
}

/** PgBouncer in statement mode allows no transaction at all. */
async function mayBegin(client: pg.Client): Promise<boolean> {
  try {
    await client.query('BEGIN');
    return true;
  } catch (error) {
    if (error instanceof pg.DatabaseError && error.code === PROTOCOL_VIOLATION) return false;
    throw error;
  }
}

async function backendPid(client: pg.Client): Promise<number | undefined> {
  return (await client.query<{ pid: number }>('SELECT pg_catalog.pg_backend_pid() AS pid')).rows[0]?.pid;
}
