import * as vscode from 'vscode';
import { messageOf } from '../adapter/errors';
import { UserError } from '../language/user-error';

/** A notification turns `[text](command:…)` into a link, so text from a user or a server is broken up there. */
export function withoutLinks(text: string): string {
  return text.replaceAll('](', ']\u200b(');
}

/** A label turns `$(name)` into an icon. */
export function withoutIcons(text: string): string {
  return text.replace(/\$\([\w~-]+\)/g, '\\$&');
}

/** A failure that some commands may mend. `commands` holds their ids, by the titles of their buttons. */
export class MendableError extends UserError {
  constructor(
    message: string,
    readonly commands: Record<string, string>,
  ) {
    super(message);
  }
}

/** Does not wait for the user. */
export function showFailure(error: unknown): void {
  const message = messageOf(error);
  const commands = error instanceof MendableError ? error.commands : {};
  void vscode.window.showErrorMessage(withoutLinks(message), ...Object.keys(commands)).then((title) => {
    const command = title && commands[title];
    if (command) void vscode.commands.executeCommand(command);
  });
}
