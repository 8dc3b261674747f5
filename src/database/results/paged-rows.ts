import type pg from 'pg';
import { UserError } from '../../language/user-error';
import { cancelsDelivered, cancelUntil } from '../cancelling';
import { inSentences } from '../server-message';
import { charactersIn, describeFields, MAX_CHARACTERS, MAX_READ_ROWS, nameColumns } from '../statement';
import { inTurn } from '../turns';
import { PortalCursor } from './portal-cursor';
import type { Column, Row, RowSource } from './row-source';

/** A result shorter than this is over, and holds nothing on the server, by the time it shows. */
const MIN_BATCH_ROWS = 500;
const MAX_BATCH_ROWS = 10_000;
const IDLE_LIMIT_MS = 120_000;
/** Most batches end sooner than this, and need no cancel. */
const CANCEL_AFTER_MS = 200;

export interface PagingOptions {
  idleLimitMs?: number;
  /** The client's transaction is there for this query alone, so a cancel may fail it. */
  ownsTransaction?: boolean;
  /** Called as each wait for the server starts and ends. */
  onFetching?: (isFetching: boolean) => void;
}

type State = { name: 'open' } | { name: 'complete'; commandTag: string } | { name: 'cut'; error: Error };

/**
 * A query's rows, fetched from a portal as they are read. The query runs no further than that, so it must be one that
 * changes nothing. Its client can do nothing else until `released`.
 */
export class PagedRows implements RowSource {
  /** The portal is gone, with its locks and its snapshot. Never rejects. */
  readonly released: Promise<void>;
  private state: State = { name: 'open' };
  private readonly cursor: PortalCursor;
  private readonly inTransaction: boolean;
  private rows: Row[] = [];
  private characters = 0;
  private omittedRows = 0;
  private batch?: Promise<void>;
  private wake = () => {};
  private onEnd = () => {};
  private idleTimer?: NodeJS.Timeout;

  /** Resolves with the first page in hand, or rejects with the server's error. The client is one from `connect`. */
  static async open(client: pg.Client, text: string, options: PagingOptions = {}): Promise<PagedRows> {
    // Asked first, since any other query would end the portal's transaction.
    const columns = await nameColumns(client, await describeFields(client, text));
    const paged = new PagedRows(client, text, columns, options);
    await paged.fill(MIN_BATCH_ROWS);
    if (paged.state.name === 'cut') throw paged.state.error;
    return paged;
  }

  private constructor(
    private readonly client: pg.Client,
    text: string,
    readonly columns: Column[],
    private readonly options: PagingOptions,
  ) {
    this.inTransaction = client.getTransactionStatus() !== 'I';
    this.released = new Promise<void>((resolve) => (this.onEnd = resolve)).then(() => this.closePortal());
    this.cursor = client.query(new PortalCursor(text, (row) => this.keep(row)));
    this.cursor.on('failed', (error: Error) => this.end({ name: 'cut', error }));
    this.cursor.on('completed', (commandTag: string) => this.end({ name: 'complete', commandTag }));
  }

  /** The server's, where it has one: after several batches it counts the last alone. */
  get commandTag(): string | undefined {
    return this.state.name === 'complete' ? this.state.commandTag : undefined;
  }

  get isOpen(): boolean {
    return this.state.name === 'open';
  }

  get hasMore(): boolean {
    return this.rows.length > 0 || this.omittedRows > 0 || this.state.name !== 'complete';
  }

  read(count: number): Promise<Row[]> {
    return inTurn(this, async () => {
      await this.fill(count);
      if (this.rows.length === 0 && this.state.name === 'cut') {
        const { error } = this.state;
        throw error instanceof UserError ? error : new UserError(`The query ended early: ${inSentences(error)}`);
      }
      if (this.rows.length === 0 && this.omittedRows > 0) {
        throw new UserError('The query wrote something, so it ran to its end. Its other rows did not fit in memory.');
      }
      const page = this.rows.splice(0, count);
      for (const row of page) this.characters -= charactersIn(row);
      return page;
    });
  }

  close(): Promise<void> {
    return this.giveUp('the result was closed');
  }

  /** Rows that have arrived can still be read. A cancel would fail a user's transaction, so there it must be asked for. */
  async giveUp(reason: string, { cancel = !this.inTransaction || this.options.ownsTransaction } = {}): Promise<void> {
    const error = new UserError(`The remaining rows were not fetched: ${reason}. Run the query again to see them.`);
    this.end({ name: 'cut', error });
    if (cancel && this.batch) await cancelUntil(this.client, this.batch, CANCEL_AFTER_MS);
    await this.released;
  }

  /** A function that is wrongly declared STABLE can write. An autocommit must then not keep just a part. */
  private get mustFinish(): boolean {
    return this.cursor.hasWritten && !this.inTransaction;
  }

  private get isFull(): boolean {
    return this.characters >= MAX_CHARACTERS || this.rows.length >= MAX_READ_ROWS;
  }

  private async fill(count: number): Promise<void> {
    clearTimeout(this.idleTimer);
    while (this.state.name === 'open' && (this.mustFinish || (this.rows.length < count && !this.isFull))) {
      this.options.onFetching?.(true);
      this.client.connection.stream.resume();
      const wanted = this.mustFinish ? Infinity : count - this.rows.length;
      this.batch ??= this.fetch(Math.min(Math.max(wanted, MIN_BATCH_ROWS), MAX_BATCH_ROWS));
      await new Promise<void>((resolve) => (this.wake = resolve));
      this.options.onFetching?.(false);
    }
    if (this.state.name !== 'open') return this.batch ? undefined : this.released;
    const limit = this.options.idleLimitMs ?? IDLE_LIMIT_MS;
    const reason = `nothing read them for ${limit / 1000} s, and an open query holds locks`;
    this.idleTimer = setTimeout(() => void this.giveUp(reason), limit).unref();
  }

  private async fetch(count: number): Promise<void> {
    await new Promise<void>((resolve) => {
      const done = () => {
        this.cursor.off('failed', done);
        resolve();
      };
      this.cursor.on('failed', done).read(count, done);
    });
    this.batch = undefined;
    this.wake();
  }

  private keep(row: Row): void {
    if (this.state.name !== 'open') return;
    if (this.mustFinish && this.isFull) return void this.omittedRows++;
    this.rows.push(row);
    this.characters += charactersIn(row);
    if (this.mustFinish || !this.isFull) return;
    // No count of rows bounds their size, so the server is left to wait in the middle of a batch.
    this.client.connection.stream.pause();
    this.wake();
  }

  private end(state: State): void {
    if (this.state.name !== 'open') return;
    this.state = state;
    clearTimeout(this.idleTimer);
    this.client.connection.stream.resume();
    this.onEnd();
    if (!this.batch) this.wake();
  }

  private async closePortal(): Promise<void> {
    await this.batch;
    if (this.mustFinish) this.cursor.rollBack(this.client.connection);
    this.cursor.close(() => {});
    // The cursor's own callback never comes on a lost connection.
    await this.client.query('').catch(() => undefined);
    await cancelsDelivered(this.client);
  }
}
