import {
  DidChangeWatchedFilesNotification,
  Emitter,
  WatchKind,
  type Connection,
  type InitializeParams,
} from 'vscode-languageserver';
import { DatabaseLink } from './database-link';
import type { Documents } from './documents';
import type { Context } from './feature';
import {
  REFRESH_CATALOG,
  SET_CONNECTION,
  STATUS,
  type ConnectionChoice,
  type InitializationOptions,
  type Status,
} from './protocol';
import { Workspace } from './workspace';
import { SQL_EXTENSIONS, WorkspaceIndex } from './workspace-index';

/** Ties the client's documents, folders and database together into what the features see. */
export function startSession(connection: Connection, documents: Documents, params: InitializeParams): Context {
  const options = (params.initializationOptions ?? {}) as InitializationOptions;
  const index = new WorkspaceIndex((message) => connection.console.warn(message));
  const workspace = new Workspace(documents, index);
  const catalogChanged = new Emitter<void>();
  let link = new DatabaseLink({});
  let reported: Status = link.status;

  function publish(): void {
    if (workspace.setServerCatalog(link.catalog)) catalogChanged.fire();
    if (link.status.state === reported.state && link.status.message === reported.message) return;
    void connection.sendNotification(STATUS, (reported = link.status));
  }

  function choose(choice: ConnectionChoice | null | undefined): void {
    link.close();
    link = new DatabaseLink(choice ?? {});
    link.onDidChange(publish);
    // With no database chosen, the link has nothing to report.
    void link.refresh().then(publish);
  }

  connection.onNotification(SET_CONNECTION, choose);
  connection.onRequest(REFRESH_CATALOG, () => link.refresh());
  connection.onShutdown(() => link.close());
  connection.onInitialized(() => {
    choose(options);
    watchWorkspace(connection, index, params);
  });
  index.onDidChange(() => void catalogChanged.fire());
  // For clients that watch no files.
  for (const event of [documents.onDidSave, documents.onDidClose]) event(({ uri }) => index.update([uri]));
  documents.onDidChange(() => link.touch());

  return {
    connection,
    documents,
    workspace,
    settings: {
      trusted: options.trusted !== false,
      serverSources: !!options.serverSources,
      client: params.capabilities,
    },
    catalogFor(document, offset, needs) {
      const catalog = workspace.catalogFor(document, needs);
      if (offset === undefined) return catalog;
      link.touch();
      return catalog.withSearchPath(document.sql.statements.findLast(({ start }) => start <= offset)?.searchPath);
    },
    onCatalogChange: (listener) => void catalogChanged.event(listener),
    locate: (origin) => workspace.locate(origin),
    withDatabase: (work) => link.lend(work),
    connectionOptions: () => (link.status.state === 'ready' ? link.options() : undefined),
  };
}

function watchWorkspace(connection: Connection, index: WorkspaceIndex, params: InitializeParams): void {
  const { workspaceFolders, rootUri, capabilities } = params;
  index.changeFolders(workspaceFolders?.map(({ uri }) => uri) ?? (rootUri ? [rootUri] : []));
  connection.onDidChangeWatchedFiles(({ changes }) => index.update(changes.map(({ uri }) => uri)));
  if (capabilities.workspace?.workspaceFolders) {
    connection.workspace.onDidChangeWorkspaceFolders(({ added, removed }) =>
      index.changeFolders(
        added.map(({ uri }) => uri),
        removed.map(({ uri }) => uri),
      ),
    );
  }
  if (capabilities.workspace?.didChangeWatchedFiles?.dynamicRegistration) {
    const extensions = SQL_EXTENSIONS.flatMap((extension) => [extension, extension.toUpperCase()]);
    // A folder that is moved or deleted is one event, with no word of its files.
    const watchers = [
      { globPattern: `**/*.{${extensions.join()}}` },
      { globPattern: '**/*', kind: WatchKind.Create | WatchKind.Delete },
    ];
    connection.client
      .register(DidChangeWatchedFilesNotification.type, { watchers })
      .catch((error: unknown) => connection.console.warn(`The client does not watch files: ${String(error)}`));
  }
}
