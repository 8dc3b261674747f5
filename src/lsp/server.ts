import { createConnection, TextDocumentSyncKind, type ServerCapabilities } from 'vscode-languageserver/node';
import { version } from '../../package.json';
import { catalogWith } from '../language/file-objects';
import { Documents } from './documents';
import type { Context } from './feature';
import { features } from './features';
import type { InitializationOptions } from './protocol';

/** Speaks LSP on standard input and output, and ends the process when the client leaves. */
export function serve(): void {
  const connection = createConnection(process.stdin, process.stdout);
  const documents = new Documents(connection);
  connection.onInitialize((params) => {
    const options = (params.initializationOptions ?? {}) as InitializationOptions;
    const context: Context = {
      connection,
      documents,
      settings: {
        trusted: options.trusted !== false,
        serverSources: !!options.serverSources,
        client: params.capabilities,
      },
      catalogFor: ({ sql, uri }) => catalogWith(sql, uri),
      onCatalogChange: () => {},
      locate: () => undefined,
      withDatabase: () => Promise.resolve(undefined),
    };
    const capabilities: ServerCapabilities = {
      textDocumentSync: { openClose: true, change: TextDocumentSyncKind.Incremental, save: true },
    };
    for (const feature of features) {
      feature.register(context);
      Object.assign(capabilities, feature.capabilities);
    }
    return { capabilities, serverInfo: { name: 'pgstep', version } };
  });
  connection.listen();
}
