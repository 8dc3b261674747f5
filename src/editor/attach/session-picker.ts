import * as vscode from 'vscode';
import { IS_ATTACHABLE } from '../../database/activity/sessions';
import { UserError } from '../../language/user-error';
import type { Connector } from '../connections/connector';
import { withoutIcons } from '../notifications';

interface SessionRow {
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

export async function otherSessions(connector: Connector): Promise<SessionRow[]> {
  return (await connector.withClient(undefined, (client) => client.query<SessionRow>(OTHER_SESSIONS))).rows;
}

/** Gives the pid of the session that the user picks on the active connection. */
export async function pickSession(connector: Connector): Promise<number | undefined> {
  const rows = await otherSessions(connector);
  const connection = await connector.describe(undefined);
  if (rows.length === 0) {
    throw new UserError(
      `${connection} has no other session that your role may debug. Connect the application first, or pick another connection.`,
    );
  }
  const choice = await vscode.window.showQuickPick(rows.map(sessionItem), {
    placeHolder: `Attach to a session of ${connection}`,
    matchOnDescription: true,
    matchOnDetail: true,
  });
  return choice?.pid;
}

export function sessionItem({ pid, user, application, client, state, seconds, query }: SessionRow) {
  const activity = state && seconds !== null && `${state} for ${duration(seconds)}`;
  return {
    pid,
    label: withoutIcons(`${pid} ${application}`.trim()),
    description: withoutIcons([client ? `${user}@${client}` : user, activity].filter(Boolean).join(' · ')),
    detail: query ? withoutIcons(query.replace(/\s+/g, ' ').trim()) : undefined,
  };
}

function duration(seconds: number): string {
  if (seconds < 120) return `${Math.max(0, Math.round(seconds))} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}
