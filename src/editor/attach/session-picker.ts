import * as vscode from 'vscode';
import { type OtherSession, otherSessions } from '../../database/activity/other-sessions';
import { UserError } from '../../language/user-error';
import type { Connector } from '../connections/connector';
import { withoutIcons } from '../notifications';

/** Gives the pid of the session that the user picks on the active connection. */
export async function pickSession(connector: Connector): Promise<number | undefined> {
  const rows = await connector.withClient(undefined, otherSessions);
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

export function sessionItem({ pid, user, application, client, state, seconds, query }: OtherSession) {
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
