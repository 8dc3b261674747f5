import { createRequire } from 'node:module';
import * as vscode from 'vscode';
import { environmentNamesServer } from '../../database/connection-options';
import { SERVER_SOURCE_SCHEME } from '../../language/server-source-path';
import { UserError } from '../../language/user-error';
import { REFRESH_CATALOG, STATUS, type Status } from '../../lsp/protocol';
import type { Connector } from '../connections/connector';
import { MendableError, showFailure } from '../notifications';
import { SQL_LANGUAGES } from '../sql-documents';
import { CatalogStatus } from './catalog-status';
import type { DiscreetClient } from './discreet-client';

/** Not the old side of a diff, or a query plan. */
const SERVED_DOCUMENTS = SQL_LANGUAGES.flatMap((language) =>
  ['file', 'untitled', SERVER_SOURCE_SCHEME].map((scheme) => ({ language, scheme })),
);

/** Runs the language server from the first SQL document on, and keeps it on the active connection. */
export class LanguageFeatures implements vscode.Disposable {
  private readonly status = new CatalogStatus();
  private readonly listeners = [
    // Fires when a document's language changes, too.
    vscode.workspace.onDidOpenTextDocument((document) => this.startFor(document)),
    vscode.workspace.onDidGrantWorkspaceTrust(() => this.whenStarted((client) => client.restart())),
  ];
  private client?: DiscreetClient;

  constructor(
    private readonly serverPath: string,
    private readonly connector: Connector,
  ) {
    for (const document of vscode.workspace.textDocuments) this.startFor(document);
  }

  /** Never asks for a password. */
  followConnection(): void {
    this.whenStarted((client) => client.followConnection());
  }

  refreshQuietly(): void {
    // The status item tells of a failure.
    this.whenStarted((client) => client.sendRequest(REFRESH_CATALOG).catch(() => undefined));
  }

  /** The command. The user has asked, so this may ask for a password, and says why it fails. */
  async refreshCatalog(): Promise<void> {
    if ((await this.connector.credentials()).connection === undefined && !environmentNamesServer()) {
      throw new MendableError('There is no connection to read a catalog from.', {
        'Pick Connection…': 'pgstep.pickConnection',
      });
    }
    await this.connector.withClient(undefined, () => undefined);
    const client = (this.client ??= this.createClient());
    await client.start();
    await client.followConnection();
    const progress = { location: vscode.ProgressLocation.Window, title: 'Reading the catalog' };
    const { state, message } = await vscode.window.withProgress(progress, () =>
      client.sendRequest<Status>(REFRESH_CATALOG),
    );
    if (state === 'lost') throw new UserError(`The catalog could not be read. ${message}`);
    vscode.window.setStatusBarMessage('Catalog refreshed', 5000);
  }

  dispose(): void {
    vscode.Disposable.from(this.status, ...this.listeners).dispose();
    // Fails if the server is still starting. It ends with its input all the same.
    this.client?.dispose().catch(() => undefined);
  }

  private startFor(document: vscode.TextDocument): void {
    if (this.client || !vscode.languages.match(SERVED_DOCUMENTS, document)) return;
    this.client = this.createClient();
    // The client reports its own failure to start.
    this.client.start().catch(() => undefined);
  }

  private whenStarted(use: (client: DiscreetClient) => Promise<unknown>): void {
    const { client } = this;
    if (!client?.needsStop()) return;
    client
      .start()
      .then(
        () => use(client),
        () => undefined,
      )
      .catch(showFailure);
  }

  private createClient(): DiscreetClient {
    const server = {
      command: process.execPath,
      args: [this.serverPath],
      // Not the workspace: a relative path to a certificate must mean what it means to the debugger.
      options: { cwd: process.cwd(), env: { ...process.env, ELECTRON_RUN_AS_NODE: '1' } },
    };
    const options = {
      documentSelector: SERVED_DOCUMENTS,
      initializationOptions: () => ({ trusted: vscode.workspace.isTrusted, serverSources: true }),
    };
    // A bundle of its own, so that a window with no SQL document never loads it.
    const bundle = createRequire(import.meta.url)('./language-client.js') as { DiscreetClient: typeof DiscreetClient };
    const client = new bundle.DiscreetClient(server, options, () => this.connector.credentials());
    client.onNotification(STATUS, (status: Status) => this.status.show(status));
    client.onDidChangeState(() => {
      if (!client.needsStop()) this.status.show({ state: 'none' });
    });
    return client;
  }
}
