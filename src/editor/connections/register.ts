import * as vscode from 'vscode';
import { command } from '../commands';
import type { Parts } from '../parts';

export function registerConnections({ picker }: Parts): vscode.Disposable {
  return vscode.Disposable.from(
    command('pickConnection', () => picker.pick()),
    command('addConnection', () => picker.add()),
    command('removeConnection', () => picker.remove()),
  );
}
