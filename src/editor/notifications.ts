import * as vscode from 'vscode';
import { messageOf, UserError } from '../language/user-error';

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

const ONE_LINE_CHARACTERS = 50;

/** What a notification's buttons do, by their titles. */
type Actions = Record<string, () => unknown>;

/** Does not wait for the user. */
export function showFailure(error: unknown): void {
  const message = messageOf(error);
  const actions = copyActions(message);
  for (const [title, command] of Object.entries(error instanceof MendableError ? error.commands : {})) {
    actions[title] = () => vscode.commands.executeCommand(command);
  }
  // Without a button, VS Code cuts a notification to one line, and the way out stands at the end.
  if (Object.keys(actions).length === 0 && message.length > ONE_LINE_CHARACTERS) {
    actions['Copy Message'] = () => vscode.env.clipboard.writeText(message);
  }
  act(vscode.window.showErrorMessage(withoutLinks(message), ...Object.keys(actions)), actions);
}

/** Does not wait for the user. */
export function showWarning(message: string, actions: Actions): void {
  act(vscode.window.showWarningMessage(withoutLinks(message), ...Object.keys(actions)), actions);
}

/** Asks in a dialog. Whether the user chose `button`. */
export async function confirm(question: string, button: string, detail?: string): Promise<boolean> {
  const options = { modal: true, detail: detail && withoutLinks(detail) };
  return (await vscode.window.showWarningMessage(withoutLinks(question), options, button)) === button;
}

const PRELOAD_STATEMENT =
  /ALTER (?:ROLE (?:"[^"]*")+ IN )?DATABASE (?:"[^"]*")+ SET session_preload_libraries = (?:'[^']*'|[, E])+;/g;

/** A button for a message that gives the statement which preloads pgstep: often someone else has to run it. */
export function copyActions(message: string): Actions {
  const statement = message.match(PRELOAD_STATEMENT)?.join('\n');
  if (!statement) return {};
  return {
    'Copy Statement': async () => {
      await vscode.env.clipboard.writeText(statement);
      vscode.window.setStatusBarMessage('Copied. Run it as a superuser, then reconnect the application.', 10_000);
    },
  };
}

function act(choice: Thenable<string | undefined>, actions: Actions): void {
  void choice.then((title) => title && actions[title]?.());
}
