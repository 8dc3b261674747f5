import type pg from 'pg';
import { Emitter } from 'vscode-languageserver';
import { loadCatalog } from '../database/catalog';
import { currentStamp, type CatalogStamp } from '../database/catalog-changes';
import { connect, PasswordError } from '../database/connect';
import {
  describeConnection,
  environmentNamesServer,
  resolveConnection,
  type ConnectionOptions,
} from '../database/connection-options';
import { Catalog } from '../language/catalog';
import { messageOf } from '../language/user-error';
import type { ConnectionChoice, Status } from './protocol';

const CHECK_INTERVAL_MS = 2000;
/** However large the catalog, looking for changes takes at most one part in so many of a backend's time. */
const REST_FACTOR = 50;
const FIRST_RETRY_MS = 500;
const LAST_RETRY_MS = 30_000;
/** An editor left open must not keep a database from being dropped, or a serverless one from sleeping. */
const IDLE_MS = 120_000;
/** A network that has gone silent closes no socket. */
const ANSWER_TIMEOUT_MS = 45_000;

/** One choice of database: its connection, and its catalog, which is kept current and outlasts the connection. */
export class DatabaseLink {
  catalog = new Catalog();
  status: Status = { state: 'none' };
  private readonly changed = new Emitter<void>();
  /** The catalog or the status. */
  readonly onDidChange = this.changed.event;

  private client?: pg.Client;
  private stamp?: CatalogStamp;
  private queue: Promise<unknown> = Promise.resolve();
  private timer?: NodeJS.Timeout;
  /** `refused` waits for the user: to try a wrong password again could lock the account. */
  private watch: 'active' | 'idle' | 'refused' | 'closed' = 'active';
  private failures = 0;
  private lastUse = Date.now();

  constructor(private readonly choice: ConnectionChoice) {}

  /** Undefined where no database is chosen. Throws for a connection string that makes no sense. */
  options(): ConnectionOptions | undefined {
    const { connection, password } = this.choice;
    if (!connection?.trim() && !environmentNamesServer()) return undefined;
    const options = resolveConnection(connection);
    return password ? { ...options, password } : options;
  }

  /** Reads the catalog on a new connection, which also picks up a changed `search_path`. */
  refresh(): Promise<Status> {
    this.lastUse = Date.now();
    return this.inTurn(async () => {
      this.disconnect();
      this.stamp = undefined;
      await this.check();
      return this.status;
    });
  }

  /** The user is at work. */
  touch(): void {
    this.lastUse = Date.now();
    if (this.watch !== 'idle') return;
    this.watch = 'active';
    this.checkIn(0);
  }

  lend<T>(work: (client: pg.Client) => Promise<T>): Promise<T | undefined> {
    this.touch();
    if (this.status.state === 'lost' || this.status.state === 'none') return Promise.resolve(undefined);
    return this.inTurn(async () => {
      if (!this.client && this.status.state === 'ready') await this.check();
      const { client } = this;
      try {
        return client && (await withDeadline(client, () => work(client)));
      } catch (error) {
        if (await isAlive(client)) throw error;
        return undefined;
      }
    });
  }

  close(): void {
    this.watch = 'closed';
    this.changed.dispose();
    clearTimeout(this.timer);
    this.disconnect();
  }

  private async check(): Promise<void> {
    if (this.watch === 'closed') return;
    const wasConnected = this.client !== undefined;
    try {
      const options = this.options();
      if (!options) return;
      const message = describeConnection(options);
      if (this.status.state === 'none') this.report({ state: 'loading', message });
      const client = (this.client ??= await this.open(options));
      const checkMs = await withDeadline(client, () => this.catchUp(client));
      this.failures = 0;
      this.report({ state: 'ready', message });
      this.checkIn(Math.max(CHECK_INTERVAL_MS, checkMs * REST_FACTOR));
    } catch (error) {
      this.disconnect();
      // A server may end an idle session and yet take a new one, which is nothing to tell of.
      if (wasConnected) return this.check();
      this.fail(error);
    }
  }

  /** Returns how long it took to tell whether anything had changed. */
  private async catchUp(client: pg.Client): Promise<number> {
    const started = performance.now();
    // Before the catalog, so that a change between the two is found next time.
    const stamp = await currentStamp(client, this.stamp);
    const checkMs = performance.now() - started;
    if (stamp.fingerprint !== this.stamp?.fingerprint) {
      this.catalog = await loadCatalog(client);
      this.changed.fire();
    }
    this.stamp = stamp;
    return checkMs;
  }

  private async open(options: ConnectionOptions): Promise<pg.Client> {
    const client = await connect(options, 'pgstep language server');
    if (this.watch === 'closed') void client.end();
    client.once('end', () => {
      if (this.client !== client) return;
      this.client = undefined;
      this.checkIn(FIRST_RETRY_MS);
    });
    // The database may have been dropped and made anew, or be another of several servers.
    if (this.stamp) this.stamp = { ...this.stamp, snapshot: '' };
    return client;
  }

  private fail(error: unknown): void {
    const isRefused = error instanceof PasswordError;
    // A server that restarts gives several reasons in a row, and the first is enough.
    if (this.status.state !== 'lost' || isRefused) {
      this.report({ state: 'lost', message: messageOf(error) });
    }
    this.checkIn(Math.min(LAST_RETRY_MS, FIRST_RETRY_MS * 2 ** this.failures++));
    if (isRefused && this.watch !== 'closed') this.watch = 'refused';
  }

  private checkIn(delayMs: number): void {
    if (this.watch === 'closed') return;
    this.watch = 'active';
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      void this.inTurn(async () => {
        if (this.watch !== 'active') return;
        if (Date.now() - this.lastUse < IDLE_MS) return this.check();
        this.watch = 'idle';
        this.disconnect();
      });
    }, delayMs);
  }

  private report(status: Status): void {
    if (status.state === this.status.state && status.message === this.status.message) return;
    this.status = status;
    this.changed.fire();
  }

  private disconnect(): void {
    const { client } = this;
    this.client = undefined;
    void client?.end();
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.queue.then(work);
    this.queue = result.catch(() => undefined);
    return result;
  }
}

async function withDeadline<T>(client: pg.Client, work: () => Promise<T>): Promise<T> {
  const giveUp = () => client.connection.stream.destroy(new Error('The server stopped answering.'));
  const timer = setTimeout(giveUp, ANSWER_TIMEOUT_MS);
  try {
    return await work();
  } finally {
    clearTimeout(timer);
  }
}

async function isAlive(client: pg.Client | undefined): Promise<boolean> {
  if (!client) return false;
  return withDeadline(client, () => client.query('')).then(
    () => true,
    () => false,
  );
}
