import type pg from 'pg';
import { connect } from '../../database/connect';
import type { ConnectionOptions } from '../../database/connection-options';
import { isPooledByTransaction } from '../../database/pooler';
import { inspectInstallation, type Installation } from './installation';

/** The debugger's own connections wait and idle for as long as a person thinks. */
const NO_TIMEOUTS = `
  SELECT pg_catalog.set_config(name, '0', false) FROM pg_catalog.pg_settings
   WHERE name IN ('statement_timeout', 'transaction_timeout', 'idle_session_timeout')`;

const POOLED: Installation = {
  usable: false,
  problem:
    'This connection goes through a pooler in transaction mode, such as PgBouncer, and a debugger needs a ' +
    'backend to itself.',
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

export async function liftTimeouts(...clients: pg.Client[]): Promise<void> {
  await Promise.all(clients.map((client) => client.query(NO_TIMEOUTS)));
}
