import type pg from 'pg';

/** The debugger's own connections wait and idle for as long as a person thinks. */
const NO_TIMEOUTS = `
  SELECT pg_catalog.set_config(name, '0', false) FROM pg_catalog.pg_settings
   WHERE name IN ('statement_timeout', 'transaction_timeout', 'idle_session_timeout')`;

/**
 * A laptop that sleeps or leaves the network closes no socket. By default the server would take two hours to notice,
 * with the breakpoints armed all that while. With these it takes half a minute.
 */
export const KEEPALIVES = `
  SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 4;
  SET tcp_user_timeout = 30000`;

/** For the debugger's own connections. */
export async function setTimeouts(...clients: pg.Client[]): Promise<void> {
  await Promise.all(clients.map((client) => client.query(`${NO_TIMEOUTS}; ${KEEPALIVES}`)));
}
