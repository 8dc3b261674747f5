import type { DebugProtocol } from '@vscode/debugprotocol';
import * as vscode from 'vscode';
import { countText } from '../../profile/figures';
import { withoutLinks } from '../notifications';

const TICK_MS = 1000;

/** A notification for as long as a session profiles others, however it was started. */
export function trackProgress(session: vscode.DebugSession): vscode.DebugAdapterTracker | undefined {
  if (session.configuration.request !== 'attach' || session.configuration.profile !== true) return undefined;
  let close: (() => void) | undefined;
  return {
    onDidSendMessage(message: DebugProtocol.Event | DebugProtocol.Response) {
      const hasBegun = 'command' in message && ['attach', 'restart'].includes(message.command) && message.success;
      if (hasBegun || ('event' in message && message.event === 'terminated')) close?.();
      if (hasBegun) close = showProgress(session);
    },
    onWillStopSession: () => close?.(),
  };
}

/** Gives the function that closes it. */
function showProgress(session: vscode.DebugSession): () => void {
  const seconds = session.configuration.profileSeconds as number | undefined;
  const options = { location: vscode.ProgressLocation.Notification, title: withoutLinks(session.name) };
  let close = (): void => {};
  const closed = new Promise<void>((resolve) => (close = resolve));
  void vscode.window.withProgress({ ...options, cancellable: true }, async (progress, cancellation) => {
    cancellation.onCancellationRequested(() => vscode.debug.stopDebugging(session));
    const start = Date.now();
    const report = (increment: number): void => {
      const elapsed = Math.round((Date.now() - start) / 1000);
      const time =
        seconds === undefined
          ? `${countText(elapsed)} s so far`
          : `${countText(Math.max(0, Math.ceil(seconds - elapsed)))} s left`;
      const message = `${time}. Cancel ends it and keeps the figures.`;
      progress.report({ message, increment: seconds === undefined ? undefined : (100 * increment) / (1000 * seconds) });
    };
    report(0);
    const ticks = setInterval(() => report(TICK_MS), TICK_MS);
    await closed;
    clearInterval(ticks);
  });
  return close;
}
