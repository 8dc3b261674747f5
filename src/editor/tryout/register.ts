import * as vscode from 'vscode';
import { command, trustedCommand } from '../commands';
import type { Parts } from '../parts';
import { debugExample } from './example';
import { WindowSandbox } from './window-sandbox';

export function registerTryout(context: vscode.ExtensionContext, { picker }: Parts): vscode.Disposable {
  const sandbox = new WindowSandbox(picker);
  return vscode.Disposable.from(
    sandbox,
    command('try', async () => {
      await vscode.commands.executeCommand('workbench.action.openWalkthrough', `${context.extension.id}#try`);
    }),
    trustedCommand('startSandbox', () => sandbox.startAndTell()),
    command('stopSandbox', () => sandbox.stop()),
    trustedCommand('debugExample', () => debugExample(sandbox, context.globalStorageUri.fsPath)),
  );
}
