import type pg from 'pg';
import { connect } from '../../database/connect';
import type { ConnectionOptions } from '../../database/connection-options';
import { isPooledByTransaction } from '../../database/pooler';
import { inspectInstallation, type Installation } from './installation';

const POOLED: Installation = {
  usable: false,
  problem:
    'This connection goes through a pooler such as PgBouncer in transaction mode or statement mode, and a ' +
    'debugger needs a backend to itself.',
  fix:
    'Connect straight to PostgreSQL, or through a pool in session mode. ' +
    'Callers behind the pooler can still be caught.',
};

/** Whether a debugger can run on `main`. `side` is a second connection made in the same way. */
export async function inspectConnections(main: pg.Client, side: pg.Client): Promise<Installation> {
  return (await isPooledByTransaction(main, side)) ? POOLED : inspectInstallation(main);
}

/** Runs `use` on two new connections, and closes them if it fails. */
export async function withConnectionPair<T>(
  connection: ConnectionOptions,
  use: (main: pg.Client, side: pg.Client) => Promise<T>,
): Promise<T> {
  const main = await connect(connection);
  let side: pg.Client | undefined;
  try {
    side = await connect(connection);
    return await use(main, side);
  } catch (error) {
    await Promise.all([main.end(), side?.end()]);
    throw error;
  }
}
