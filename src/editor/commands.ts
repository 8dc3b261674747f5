import * as vscode from 'vscode';
import { showFailure } from './notifications';
import { requireTrust } from './trust';

/** A command that runs SQL, which an untrusted workspace may not. */
export function trustedCommand<Args extends unknown[]>(
  name: string,
  run: (...args: Args) => Promise<void>,
): vscode.Disposable {
  return command(name, async (...args: Args) => {
    requireTrust();
    await run(...args);
  });
}

export function command<Args extends unknown[]>(
  name: string,
  run: (...args: Args) => Promise<void> | void,
): vscode.Disposable {
  return vscode.commands.registerCommand(`pgstep.${name}`, async (...args: Args) => {
    try {
      await run(...args);
    } catch (error) {
      showFailure(error);
    }
  });
}
