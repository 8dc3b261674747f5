import * as vscode from 'vscode';
import { command, trustedCommand } from '../commands';
import type { Parts } from '../parts';
import { LastProfile } from './last-profile';
import { COPY_SCHEME, MeasuredCopies } from './measured-copies';
import { profileOtherSessions } from './other-sessions';
import { trackProgress } from './progress';
import { trackRuns } from './runs';

export function registerProfiling(
  extensionUri: vscode.Uri,
  { connector, sessions, launcher }: Parts,
): vscode.Disposable {
  const copies = new MeasuredCopies();
  const lastProfile = new LastProfile(extensionUri, copies);
  return vscode.Disposable.from(
    lastProfile,
    vscode.workspace.registerTextDocumentContentProvider(COPY_SCHEME, copies),
    vscode.debug.registerDebugAdapterTrackerFactory('plpgsql', {
      createDebugAdapterTracker: (session) => trackRuns(session, lastProfile),
    }),
    vscode.debug.registerDebugAdapterTrackerFactory('plpgsql', { createDebugAdapterTracker: trackProgress }),
    trustedCommand('profileAtCursor', (uri?: vscode.Uri, position?: vscode.Position) =>
      launcher.profileAtCursor(uri, position),
    ),
    trustedCommand('profileOtherSessions', () => profileOtherSessions(connector, sessions)),
    command('showProfile', () => lastProfile.show()),
    command('goToSlowestLine', () => lastProfile.goToSlowestLine()),
    command('clearHeatMap', () => lastProfile.clearHeatMap()),
  );
}
