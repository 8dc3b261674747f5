import type pg from 'pg';
import * as vscode from 'vscode';
import { connect, PasswordError } from '../../database/connect';
import { type ConnectionOptions, describeConnection, resolveConnection } from '../../database/connection-options';
import { UserError } from '../../language/user-error';
import type { ConnectionChoice } from '../../lsp/protocol';
import { MendableError } from '../notifications';
import type { SavedConnection, SavedConnections } from './saved-connections';

/** Names the `PG*` variables whichever connection is active: a URL that leaves everything to them. */
export const ENVIRONMENT_SPEC = 'postgresql://';

/**
 * Turns a configuration's `connection` into options with a password. The adapter is handed `resolve`, so no
 * password is ever in a debug configuration or a DAP message.
 */
export class Connector implements vscode.Disposable {
  /** Passwords typed for connections that are not saved. They last until the window closes. */
  private readonly typedPasswords = new Map<string, string>();
  private readonly learned = new vscode.EventEmitter<void>();
  readonly onDidLearnPassword = this.learned.event;

  constructor(private readonly connections: SavedConnections) {}

  /** Neither connects nor asks. */
  async resolve(spec: string | undefined): Promise<ConnectionOptions> {
    const saved = this.savedFor(spec);
    if (saved) return resolveConnection(await this.connections.connectionString(saved));
    const options = resolveConnection(spec);
    return { ...options, password: this.typedPasswords.get(describeConnection(options)) ?? options.password };
  }

  /** The active connection with its secrets. Neither connects nor asks, and leaves any fault for connecting to find. */
  async credentials(): Promise<ConnectionChoice> {
    const { active } = this.connections;
    if (active) return { connection: await this.connections.connectionString(active) };
    const options = await this.resolve(undefined).catch(() => undefined);
    return { password: options && this.typedPasswords.get(describeConnection(options)) };
  }

  /** Connects, asking for the password if the server wants one. The caller ends the client. */
  async open(spec: string | undefined): Promise<pg.Client> {
    const saved = this.savedFor(spec);
    const options = await this.resolve(spec);
    const { client, typed } = await connectAsking(options, saved).catch((error: unknown) => {
      // Picking another connection is no help where launch.json names this one.
      if (spec || !(error instanceof UserError)) throw error;
      throw new MendableError(error.message, { 'Pick Connection…': 'pgstep.pickConnection' });
    });
    if (typed === undefined) return client;
    try {
      if (saved) await this.connections.setPassword(saved.name, typed);
      else this.typedPasswords.set(describeConnection(options), typed);
    } catch (error) {
      await client.end();
      throw error;
    }
    this.learned.fire();
    return client;
  }

  /** Connects for the length of `use`. */
  async withClient<T>(spec: string | undefined, use: (client: pg.Client) => Promise<T> | T): Promise<T> {
    const client = await this.open(spec);
    try {
      return await use(client);
    } finally {
      await client.end();
    }
  }

  /** The saved name, or else user, host and database. */
  async describe(spec: string | undefined): Promise<string> {
    return this.savedFor(spec)?.name ?? describeConnection(await this.resolve(spec));
  }

  dispose(): void {
    this.learned.dispose();
  }

  private savedFor(spec: string | undefined): SavedConnection | undefined {
    return spec ? this.connections.find(spec) : this.connections.active;
  }
}

/** Asks until a password works or the user gives up. */
async function connectAsking(options: ConnectionOptions, saved: SavedConnection | undefined) {
  const progress = { location: vscode.ProgressLocation.Window, title: 'Connecting to PostgreSQL' };
  let typed: string | undefined;
  for (;;) {
    const password = typed ?? options.password;
    try {
      return { client: await vscode.window.withProgress(progress, () => connect({ ...options, password })), typed };
    } catch (error) {
      if (!(error instanceof PasswordError)) throw error;
      const refusal = error.reason === 'wrong' ? 'The server refused the password. ' : '';
      typed = await vscode.window.showInputBox({
        title: `Password for ${describeConnection(options)}`,
        prompt: `${refusal}What you type is kept ${saved ? "in VS Code's secret storage" : 'until this window closes'}.`,
        password: true,
        ignoreFocusOut: true,
      });
      if (typed === undefined) throw error;
    }
  }
}
