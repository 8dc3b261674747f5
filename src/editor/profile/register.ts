import * as vscode from 'vscode';
import { command, debugCommand } from '../commands';
import type { Connector } from '../connections/connector';
import type { Launcher } from '../launch/launcher';
import type { Sessions } from '../launch/sessions';
import { LastProfile } from './last-profile';
import { COPY_SCHEME, MeasuredCopies } from './measured-copies';
import { profileOtherSessions } from './other-sessions';
import { trackProgress } from './progress';
import { trackRuns } from './runs';

export function registerProfiling(
  extensionUri: vscode.Uri,
  { connector, sessions, launcher }: { connector: Connector; sessions: Sessions; launcher: Launcher },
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
    debugCommand('profileAtCursor', (uri?: vscode.Uri, position?: vscode.Position) =>
      launcher.profileAtCursor(uri, position),
    ),
    debugCommand('profileOtherSessions', () => profileOtherSessions(connector, sessions)),
    command('showProfile', () => lastProfile.show()),
    command('goToSlowestLine', () => lastProfile.goToSlowestLine()),
    command('clearHeatMap', () => lastProfile.clearHeatMap()),
  );
}
