import type { DebugProtocol } from '@vscode/debugprotocol';
import type * as vscode from 'vscode';
import type { Outcome } from '../../database/work';
import { cutShortWarnings } from '../../profile/cut-short';
import type { Profile } from '../../profile/profile';

/** One run of a debug session. A restart begins another. */
export interface ProfiledRun {
  readonly title: string;
  /** With `profile: true`. Other runs are only sampled on the side. */
  readonly isRequested: boolean;
}

export interface RunListener {
  /** The debugger is about to draw in the editor: a run begins, or has stopped at a line. */
  onDebugging(): void;
  /** An attach sends many, each with all that came before. */
  onProfile(run: ProfiledRun, profile: Profile): void;
}

/** Reads the protocol itself, since VS Code's events come in no fixed order and tell nothing of a restart. */
export function trackRuns(session: vscode.DebugSession, listener: RunListener): vscode.DebugAdapterTracker {
  const newRun = (): ProfiledRun => ({ title: session.name, isRequested: session.configuration.profile === true });
  let run = newRun();
  let latest: Profile | undefined;
  /** A restart cuts the old run short, and its profile would land on the new one. */
  let isDiscarding = false;
  return {
    onWillReceiveMessage({ command }: DebugProtocol.Request) {
      if (!['launch', 'attach', 'restart'].includes(command)) return;
      run = newRun();
      latest = undefined;
      isDiscarding = command === 'restart';
      listener.onDebugging();
    },
    onDidSendMessage(message: DebugProtocol.Event | DebugProtocol.Response) {
      const name = 'event' in message ? message.event : message.command;
      if (name === 'pgstep/outcome' || name === 'restart') isDiscarding = false;
      if (name === 'stopped') listener.onDebugging();
      if (name === 'pgstep/profile' && !isDiscarding) listener.onProfile(run, (latest = message.body as Profile));
      // An attach has no end of its own: being stopped is how it ends.
      if (name === 'pgstep/outcome' && latest && session.configuration.request === 'launch') {
        const warnings = cutShortWarnings(message.body as Outcome);
        if (warnings.length > 0) listener.onProfile(run, { ...latest, warnings: [...warnings, ...latest.warnings] });
      }
    },
  };
}
