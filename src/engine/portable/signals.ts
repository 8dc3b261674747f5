import type pg from 'pg';
import { inTurn } from '../../database/turns';
import type { MessageKind } from './protocol';

/** What a message's comment takes besides its payload. */
const HEADING_BYTES = 64;

/**
 * The control connection: it holds the locks that `protocol.ts` lists, and shows the target a message as the text of
 * its latest query. So every query starts with the latest message, and nothing else may use this connection.
 */
export class Signals {
  readonly chunkLength: number;
  private turn = 0;
  private comment: string;
  private held = new Set<number>();
  private wanted = new Set([0]);

  constructor(
    private readonly client: pg.Client,
    private readonly key: number,
    visibleBytes: number,
  ) {
    this.chunkLength = visibleBytes - HEADING_BYTES;
    this.comment = this.commentFor('none', '');
  }

  open(): Promise<void> {
    return this.query(() => `SELECT pg_catalog.pg_advisory_lock(${this.key + 1}, 1);`);
  }

  /** Takes effect with the next `send` or `flush`. */
  hold(locks: number[]): void {
    this.wanted = new Set([0, ...locks]);
  }

  flush(): Promise<void> {
    return this.query(() => '');
  }

  /** `payload` is base64, and at most `chunkLength` long. */
  send(kind: MessageKind, payload: string): Promise<void> {
    return this.query(() => {
      const lock = `${this.key + 1}, ${++this.turn}`;
      this.comment = this.commentFor(kind, payload);
      return `SELECT pg_catalog.pg_advisory_lock(${lock} + 1); SELECT pg_catalog.pg_advisory_unlock(${lock});`;
    });
  }

  /** Rejects if the role may not. */
  cancel(pid: number): Promise<void> {
    return inTurn(this.client, async () => {
      await this.client.query(`${this.comment}SELECT pg_catalog.pg_cancel_backend(${pid})`);
    });
  }

  /** A target that is waiting, or that comes to its next check, then ends its own backend. */
  async close(): Promise<void> {
    // Behind a pooler the backend outlives the connection.
    await inTurn(this.client, () => this.client.query('SELECT pg_catalog.pg_advisory_unlock_all()')).catch(
      () => undefined,
    );
    await this.client.end();
  }

  private commentFor(kind: string, payload: string): string {
    return `/*pgstep:${this.key} ${this.turn} ${kind} ${payload} */`;
  }

  private query(ending: () => string): Promise<void> {
    return inTurn(this.client, async () => {
      const taken = [...this.wanted].filter((lock) => !this.held.has(lock));
      const freed = [...this.held].filter((lock) => !this.wanted.has(lock));
      // Only tried, since the target may have one for a moment. Without it the target merely asks once more.
      const locking = `SELECT lock FROM pg_catalog.unnest('{${taken.join()}}'::int[]) lock
                        WHERE pg_catalog.pg_try_advisory_lock(${this.key}, lock);`;
      const unlocking = `SELECT pg_catalog.pg_advisory_unlock(${this.key}, lock)
                           FROM pg_catalog.unnest('{${freed.join()}}'::int[]) lock;`;
      const sql = (taken.length > 0 ? locking : '') + (freed.length > 0 ? unlocking : '') + ending();
      if (!sql) return;
      const [first] = [await this.client.query<{ lock: number }>(this.comment + sql)].flat();
      for (const lock of freed) this.held.delete(lock);
      for (const { lock } of taken.length > 0 ? (first?.rows ?? []) : []) this.held.add(lock);
    });
  }
}
