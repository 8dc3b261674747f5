import * as vscode from 'vscode';
import { serverSourcePath, type ServerSourceId } from '../language/server-source-path';
import { UserError } from '../language/user-error';
import type { Connector } from './connections/connector';
import { withoutIcons } from './notifications';
import type { ServerSources } from './server-sources';

const PLPGSQL_ROUTINES = `
  SELECT pg_catalog.current_database() AS database, n.nspname AS schema,
         pg_catalog.format('%I(%s)', p.proname, pg_catalog.array_to_string(ARRAY(
           SELECT pg_catalog.format_type(t, NULL) FROM pg_catalog.unnest(p.proargtypes) t), ',')) AS routine
  FROM pg_catalog.pg_proc p
  JOIN pg_catalog.pg_namespace n ON n.oid = p.pronamespace
  JOIN pg_catalog.pg_language l ON l.oid = p.prolang
  WHERE l.lanname = 'plpgsql' AND NOT pg_catalog.pg_is_other_temp_schema(n.oid)
  ORDER BY schema, routine`;

/** Opens the server's definition of a routine, to set breakpoints in it or to run it. */
export async function openRoutine(connector: Connector, sources: ServerSources): Promise<void> {
  const { rows } = await connector.withClient(undefined, (client) => client.query<ServerSourceId>(PLPGSQL_ROUTINES));
  const connection = await connector.describe(undefined);
  if (rows.length === 0) throw new UserError(`${connection} has no PL/pgSQL routines. Pick another connection.`);
  const choice = await vscode.window.showQuickPick(
    rows.map((id) => ({ label: withoutIcons(id.routine), description: withoutIcons(id.schema), id })),
    { placeHolder: `Open a routine of ${connection}`, matchOnDescription: true },
  );
  if (choice) await sources.show(vscode.Uri.parse(serverSourcePath(choice.id)), undefined);
}
