import type pg from 'pg';
import { IS_ATTACHABLE } from './sessions';

export interface OtherSession {
  pid: number;
  user: string;
  application: string;
  client: string | null;
  state: string | null;
  seconds: number | null;
  query: string | null;
}

/** The client sessions that the role may debug, the longest running first. */
const OTHER_SESSIONS = `
  SELECT pid, usename AS user, application_name AS application, pg_catalog.host(client_addr) AS client, state, query,
         pg_catalog.date_part('epoch', pg_catalog.clock_timestamp() - state_change) AS seconds
  FROM pg_catalog.pg_stat_activity
  WHERE pid <> pg_catalog.pg_backend_pid() AND ${IS_ATTACHABLE}
  ORDER BY CASE WHEN state = 'active' THEN state_change END, state_change DESC`;

export async function otherSessions(client: pg.Client): Promise<OtherSession[]> {
  return (await client.query<OtherSession>(OTHER_SESSIONS)).rows;
}
