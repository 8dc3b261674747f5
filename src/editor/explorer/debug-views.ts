import type { DebugProtocol } from '@vscode/debugprotocol';
import * as vscode from 'vscode';

const REASONS = ['entry', 'function breakpoint', 'exception'];

/**
 * VS Code brings up its debug views only at a line breakpoint. At other stops the tree would stay
 * where the variables belong.
 */
export function showDebugViewsAtStops(isTreeVisible: () => boolean): vscode.Disposable {
  const onDidSendMessage = ({ event, body }: Partial<DebugProtocol.StoppedEvent>) => {
    if (event !== 'stopped' || !REASONS.includes(body?.reason ?? '') || !isTreeVisible()) return;
    if (vscode.workspace.getConfiguration('debug').get('openDebug') !== 'openOnDebugBreak') return;
    void vscode.commands.executeCommand('workbench.view.debug');
  };
  return vscode.debug.registerDebugAdapterTrackerFactory('plpgsql', {
    createDebugAdapterTracker: () => ({ onDidSendMessage }),
  });
}
