import type { DebugProtocol } from '@vscode/debugprotocol';
import * as vscode from 'vscode';

const ENTRY_REASONS = ['entry', 'function breakpoint'];

/**
 * VS Code brings up its debug views only at a line breakpoint. At the stops that the explorer asks for, the tree would
 * stay where the variables belong.
 */
export function showDebugViewsOnEntry(isTreeVisible: () => boolean): vscode.Disposable {
  const onDidSendMessage = ({ event, body }: Partial<DebugProtocol.StoppedEvent>) => {
    if (event !== 'stopped' || !ENTRY_REASONS.includes(body?.reason ?? '') || !isTreeVisible()) return;
    if (vscode.workspace.getConfiguration('debug').get('openDebug') !== 'openOnDebugBreak') return;
    void vscode.commands.executeCommand('workbench.view.debug');
  };
  return vscode.debug.registerDebugAdapterTrackerFactory('plpgsql', {
    createDebugAdapterTracker: () => ({ onDidSendMessage }),
  });
}
