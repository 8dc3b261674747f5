import type pg from 'pg';
import { connect } from '../database/connect';
import type { ConnectionOptions } from '../database/connection-options';

/** Gives a `Target`. */
export const TARGET_QUERY = `
  SELECT pg_catalog.pg_backend_pid() AS pid, session_user AS user,
         pg_catalog.current_setting('application_name') AS "applicationName"`;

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
