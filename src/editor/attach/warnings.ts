import * as vscode from 'vscode';
import { CONTINUE_REQUEST } from '../launch/inline-adapter';
import { copyActions, showWarning } from '../notifications';

/** The body of the adapter's `pgstep/warning` event. */
interface Warning {
  kind: 'blocking' | 'expiring' | 'expired' | 'other';
  message: string;
  threadId?: number;
}

/** Shows the adapter's warnings as notifications, each with the button that answers it. */
export function showWarnings(): vscode.Disposable {
  return vscode.debug.onDidReceiveDebugSessionCustomEvent(({ session, event, body }) => {
    if (session.type !== 'plpgsql' || event !== 'pgstep/warning') return;
    const { kind, message, threadId } = body as Warning;
    const request = (command: string) => async () => {
      try {
        await session.customRequest(command, { threadId });
      } catch {
        // A notification outlives the stop that it is about.
        void vscode.window.showInformationMessage('That session is no longer held.');
      }
    };
    const resume = { Continue: request(CONTINUE_REQUEST) };
    if (kind === 'blocking') showWarning(message, resume);
    else if (kind === 'expiring') showWarning(message, { 'Keep Holding': request('pgstep/keepHolding'), ...resume });
    else showWarning(message, copyActions(message));
  });
}
