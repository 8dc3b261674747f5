import * as vscode from 'vscode';
import { SERVER_SOURCE_SCHEME } from '../../language/server-source-path';
import { command, trustedCommand } from '../commands';
import { showFailure } from '../notifications';
import type { Parts } from '../parts';
import { DebugResults } from '../results/debug-results';
import { openRoutine } from '../routine-picker';

export function registerLaunching({ connector, grid, launcher, serverSources, sessions }: Parts): vscode.Disposable {
  const results = new DebugResults(grid);
  return vscode.Disposable.from(
    vscode.debug.registerDebugConfigurationProvider('plpgsql', launcher),
    // After the launcher, which replaces the configuration that it is given.
    vscode.debug.registerDebugConfigurationProvider('plpgsql', results),
    vscode.debug.registerDebugAdapterDescriptorFactory('plpgsql', sessions),
    vscode.workspace.registerTextDocumentContentProvider(SERVER_SOURCE_SCHEME, serverSources),
    sessions.onDidStartAdapter((started) => results.follow(started)),
    sessions.onDidEndRun(({ run, ending }) =>
      launcher.offerAnotherRun(run, ending, () => results.reveal(ending.outcome)).catch(showFailure),
    ),
    trustedCommand('debugAtCursor', (uri?: vscode.Uri, position?: vscode.Position) =>
      launcher.debugAtCursor(uri, position),
    ),
    trustedCommand('runAgain', () => launcher.runAgain()),
    command('openRoutine', () => openRoutine(connector, serverSources)),
  );
}
