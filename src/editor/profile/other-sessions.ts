import * as vscode from 'vscode';
import { type AttachArguments, MAX_PROFILE_SECONDS } from '../../adapter/launch-arguments';
import { otherSessions } from '../../database/activity/other-sessions';
import type { SessionFilter } from '../../engine/engine';
import { sessionItem } from '../attach/session-picker';
import type { Connector } from '../connections/connector';
import { activePlace, folderOf, sourceAttributes } from '../launch/place';
import type { Sessions } from '../launch/sessions';
import { withoutIcons } from '../notifications';

const TITLE = 'Profile Other Sessions';

interface Choice extends vscode.QuickPickItem {
  /** Absent in a separator. */
  filter?: SessionFilter;
  /** For the name of the debug session. */
  subject?: string;
}

/** Asks which sessions and for how long, then attaches to measure them. */
export async function profileOtherSessions(connector: Connector, sessions: Sessions): Promise<void> {
  const place = activePlace();
  const choice = await pickSessions(connector);
  const duration = choice && (await askDuration());
  if (!choice || !duration) return;
  const folder = folderOf(place);
  const configuration = {
    type: 'plpgsql',
    request: 'attach',
    name: `Profile of ${choice.subject}`,
    ...sourceAttributes(folder, place),
    ...choice.filter,
    ...duration,
    profile: true,
    noDebug: true,
  };
  await sessions.start({ launch: { folder, configuration }, configuration });
}

async function pickSessions(connector: Connector): Promise<Choice | undefined> {
  const rows = await connector.withClient(undefined, otherSessions);
  const distinct = (names: string[]) => [...new Set(names)].filter((name) => name.trim() !== '').sort();
  const section = (label: string, choices: Choice[]): Choice[] => [
    { label, kind: vscode.QuickPickItemKind.Separator },
    ...choices,
  ];
  const group = (subject: string, filter: SessionFilter): Choice => ({
    label: withoutIcons(`Sessions of ${subject}`),
    subject,
    filter,
  });
  const applications = distinct(rows.map(({ application }) => application));
  const users = distinct(rows.map(({ user }) => user));
  const choices: Choice[] = [
    { label: 'All sessions', description: 'that your role may debug', subject: 'all sessions', filter: {} },
    ...section('Also those that connect later', [
      ...applications.map((applicationName) => group(`application ${applicationName}`, { applicationName })),
      ...users.map((user) => group(`user ${user}`, { user })),
    ]),
    ...section(
      'One session',
      rows.map((row) => ({ ...sessionItem(row), subject: `session ${row.pid}`, filter: { pid: row.pid } })),
    ),
  ];
  return vscode.window.showQuickPick(choices, {
    title: `${TITLE} (1/2)`,
    placeHolder: `Which sessions of ${await connector.describe(undefined)}? None of them will stop.`,
    matchOnDescription: true,
    matchOnDetail: true,
  });
}

async function askDuration(): Promise<Pick<AttachArguments, 'profileSeconds'> | undefined> {
  const answer = await vscode.window.showInputBox({
    title: `${TITLE} (2/2)`,
    prompt: 'For how many seconds? Leave it empty to go on until you end it.',
    value: '30',
    validateInput: (text) =>
      text.trim() === '' || (Number(text) > 0 && Number(text) <= MAX_PROFILE_SECONDS)
        ? undefined
        : `Give a number of seconds above 0 and at most ${MAX_PROFILE_SECONDS}, or nothing.`,
  });
  if (answer === undefined) return undefined;
  return answer.trim() === '' ? {} : { profileSeconds: Number(answer) };
}
