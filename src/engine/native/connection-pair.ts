import type pg from 'pg';
import { connect } from '../../database/connect';
import type { ConnectionOptions } from '../../database/connection-options';
import { isPooledByTransaction } from '../../database/pooler';
import { POOLED } from '../obstacle';
import { inspectInstallation, type Installation } from './installation';

/** Whether a debugger can run on `main`. `side` is a second connection made in the same way. */
export async function inspectConnections(main: pg.Client, side: pg.Client): Promise<Installation> {
  if (!(await isPooledByTransaction(main, side))) return inspectInstallation(main);
  return { usable: false, ...POOLED, fix: `${POOLED.fix} Callers behind the pooler can still be caught.` };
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
