import * as vscode from 'vscode';
import { listRoutines } from '../database/routine-list';
import { serverSourcePath } from '../language/server-source-path';
import { UserError } from '../language/user-error';
import type { Connector } from './connections/connector';
import { withoutIcons } from './notifications';
import type { ServerSources } from './server-sources';

/** Opens the server's definition of a routine, to set breakpoints in it or to run it. */
export async function openRoutine(connector: Connector, sources: ServerSources): Promise<void> {
  const rows = await connector.withClient(undefined, listRoutines);
  const connection = await connector.describe(undefined);
  if (rows.length === 0) throw new UserError(`${connection} has no PL/pgSQL routines. Pick another connection.`);
  const choice = await vscode.window.showQuickPick(
    rows.map((id) => ({ label: withoutIcons(id.routine), description: withoutIcons(id.schema), id })),
    { placeHolder: `Open a routine of ${connection}`, matchOnDescription: true },
  );
  if (choice) await sources.show(vscode.Uri.parse(serverSourcePath(choice.id)), undefined);
}
