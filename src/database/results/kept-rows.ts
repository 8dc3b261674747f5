import { UserError } from '../../language/user-error';
import type { Column, Row, RowSource } from './row-source';

const KEPT_LIMITS = { rows: 100_000, bytes: 64 * 2 ** 20 };

export const BEING_EXPORTED = 'This result is being exported. Wait for that, or cancel it.';

const FIRST_PAGE_ROWS = 200;
const PAGE_LIMITS = { rows: 1000, bytes: 2 ** 20 };
/** Roughly what a cell costs besides its text. */
const BYTES_PER_CELL = 16;

/** What there is beyond the rows that are kept. */
export type Rest =
  | { state: 'unread' }
  | { state: 'none' }
  /** Still in the source, with no room to keep it. */
  | { state: 'over-limit' }
  /** Read for an export and not kept. `total` is known if that reached the end. */
  | { state: 'passed'; total?: number }
  | { state: 'failed'; error: unknown };

/** The first rows of a source, up to a limit. The source is closed as soon as nobody can read on. */
export class KeptRows {
  readonly rows: Row[] = [];
  private current: Rest = { state: 'unread' };
  private bytes = 0;
  private pageRows: number;
  private reading?: Promise<void>;
  private isStreaming = false;
  private isReleased = false;

  constructor(
    private readonly source: RowSource,
    private readonly limits = KEPT_LIMITS,
  ) {
    // Asking for one more tells that there is no more.
    this.pageRows = Math.max(FIRST_PAGE_ROWS, (source.atHand ?? 0) + 1);
  }

  get columns(): Column[] {
    return this.source.columns;
  }

  get rest(): Rest {
    return this.current;
  }

  get isExporting(): boolean {
    return this.isStreaming;
  }

  /** Keeps another page, if there is one and room for it. A failure shows in `rest`. */
  readMore(): Promise<void> {
    if (this.current.state !== 'unread') return Promise.resolve();
    return (this.reading ??= this.keepPage().finally(() => (this.reading = undefined)));
  }

  /** Every row, in pages. Those beyond the limit can be had only once: an abort there gives up the rest. */
  async *pages(signal?: AbortSignal): AsyncGenerator<Row[]> {
    if (this.isStreaming) throw new UserError(BEING_EXPORTED);
    this.isStreaming = true;
    try {
      for (let next = 0; next < this.rows.length || this.current.state === 'unread';) {
        signal?.throwIfAborted();
        if (next === this.rows.length) await unlessAborted(this.readMore(), signal);
        const page = this.rows.slice(next, next + this.pageRows);
        next += page.length;
        yield page;
      }
      if (this.current.state === 'passed') throw new UserError('The rows have been read. Run the statement again.');
      if (this.current.state === 'failed') throw this.current.error;
      if (this.current.state === 'over-limit') yield* this.passRest(signal);
    } finally {
      this.isStreaming = false;
      if (this.isReleased) await this.source.close();
    }
  }

  /** Gives up the source, though not under an export that is still reading it. */
  async release(): Promise<void> {
    this.isReleased = true;
    if (!this.isStreaming) await this.source.close();
  }

  private async keepPage(): Promise<void> {
    try {
      const { page, bytes, isLast } = await this.readPage(this.limits.rows - this.rows.length);
      for (const row of page) this.rows.push(row);
      this.bytes += bytes;
      if (isLast) this.current = { state: 'none' };
      else if (this.rows.length >= this.limits.rows || this.bytes >= this.limits.bytes)
        this.current = { state: 'over-limit' };
    } catch (error) {
      this.current = { state: 'failed', error };
    }
    if (this.current.state === 'none' || this.current.state === 'failed') await this.source.close();
  }

  private async *passRest(signal?: AbortSignal): AsyncGenerator<Row[]> {
    signal?.throwIfAborted();
    this.current = { state: 'passed' };
    try {
      for (let total = this.rows.length; ;) {
        const { page, isLast } = await unlessAborted(this.readPage(), signal);
        total += page.length;
        if (isLast) this.current = total === this.rows.length ? { state: 'none' } : { state: 'passed', total };
        yield page;
        if (isLast) return;
      }
    } catch (error) {
      if (!signal?.aborted) this.current = { state: 'failed', error };
      throw error;
    } finally {
      await this.source.close();
    }
  }

  /** The size of these rows decides how many are asked for next, so that huge cells come a few at a time. */
  private async readPage(room = Infinity): Promise<{ page: Row[]; bytes: number; isLast: boolean }> {
    const count = Math.min(this.pageRows, room);
    const page = await this.source.read(count);
    let bytes = 0;
    for (const row of page) for (const cell of row) bytes += BYTES_PER_CELL + (cell?.length ?? 0);
    this.pageRows = Math.min(PAGE_LIMITS.rows, Math.ceil((PAGE_LIMITS.bytes * (page.length + 1)) / (bytes + 1)));
    return { page, bytes, isLast: !(this.source.hasMore ?? page.length === count) };
  }
}

/** The work goes on, with nobody waiting for it. */
function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal?.reason as Error);
    if (signal?.aborted) abort();
    signal?.addEventListener('abort', abort);
    void work.then(resolve, reject).finally(() => signal?.removeEventListener('abort', abort));
  });
}
