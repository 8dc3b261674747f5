import * as vscode from 'vscode';
import type { Session } from '../../database/activity/sessions';
import { requireStillThere, requireVisible, type Signal, signalSession } from '../../database/activity/signals';
import type { Attacher } from '../attach/attacher';
import { confirm } from '../notifications';
import type { Action, Origin } from './actions';

const WORDS = {
  cancel: {
    // Beside the dialog's own Cancel.
    button: 'Stop Query',
    question: 'Cancel the query of session',
    consequence: 'Its statement fails, and it stays connected.',
    done: 'Cancelled the query of session',
  },
  terminate: {
    button: 'Terminate',
    question: 'Terminate session',
    consequence: 'It is disconnected, and its open transaction is rolled back.',
    done: 'Terminated session',
  },
};

export function sessionActions({ connector, spec, name }: Origin, attacher: Attacher): Action<Session>[] {
  async function attach(session: Session) {
    await connector.withClient(spec, (client) => requireStillThere(client, session));
    await attacher.attachToPid(Number(session.id), spec);
  }

  async function send(signal: Signal, session: Session) {
    requireVisible(session);
    const { button, question, consequence, done } = WORDS[signal];
    // Not its query, which may hold a password.
    const who = [session.user, session.database, session.application].filter(Boolean).join(' · ');
    if (!(await confirm(`${question} ${session.id} on ${name}?`, button, `${who}\n\n${consequence}`))) return;
    await connector.withClient(spec, (client) => signalSession(client, session, signal));
    vscode.window.setStatusBarMessage(`${done} ${session.id}.`, 5000);
  }

  return [
    { label: 'Attach', appliesTo: (session) => session.isAttachable, run: attach },
    {
      label: 'Cancel Query…',
      appliesTo: ({ pid, state }) => pid !== null && !state?.startsWith('idle'),
      run: (session) => send('cancel', session),
    },
    { label: 'Terminate…', appliesTo: ({ pid }) => pid !== null, run: (session) => send('terminate', session) },
  ];
}
