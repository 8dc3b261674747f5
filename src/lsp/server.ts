import { createConnection, TextDocumentSyncKind, type ServerCapabilities } from 'vscode-languageserver/node';
import { version } from '../../package.json';
import { Documents } from './documents';
import { features } from './features';
import { startSession } from './session';

/** Speaks LSP on standard input and output, and ends the process when the client leaves. */
export function serve(): void {
  const connection = createConnection(process.stdin, process.stdout);
  const documents = new Documents(connection);
  connection.onInitialize((params) => {
    const context = startSession(connection, documents, params);
    const capabilities: ServerCapabilities = {
      textDocumentSync: { openClose: true, change: TextDocumentSyncKind.Incremental, save: true },
      workspace: { workspaceFolders: { supported: true, changeNotifications: true } },
    };
    for (const feature of features) {
      feature.register(context);
      Object.assign(capabilities, feature.capabilities);
    }
    return { capabilities, serverInfo: { name: 'pgstep', version } };
  });
  // A signal would otherwise skip the `exit` handlers, which remove temporary files.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(0));
  connection.listen();
}
