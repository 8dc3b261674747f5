import type pg from 'pg';
import { UserError } from '../../language/user-error';
import { readingCatalog } from '../catalog-changes';
import { failedWith, LOCK_NOT_AVAILABLE } from '../sqlstates';
import { inTurn } from '../turns';

const IDLE_MS = 30_000;

/** Reads share a connection, so one that queued behind a migration would hold up the whole tree. */
const WAIT_BRIEFLY = "SET LOCAL lock_timeout = '250ms'";

/**
 * One connection for a burst of browsing: opened by the first read, and closed when none has come for a while.
 * The queries of this folder run through it, with only `pg_catalog` on the path, and so need not qualify names.
 */
export class CatalogReader {
  private client?: pg.Client;
  private idle?: NodeJS.Timeout;

  constructor(
    private readonly open: () => Promise<pg.Client>,
    private readonly idleMs = IDLE_MS,
  ) {}

  read<T>(work: (client: pg.Client) => Promise<T>): Promise<T> {
    return inTurn(this, async () => {
      clearTimeout(this.idle);
      try {
        return await this.attempt(work);
      } catch (error) {
        if (!failedWith(error, LOCK_NOT_AVAILABLE)) throw error;
        throw new UserError('Another session has locked this object. See who in Activity, or try again later.');
      } finally {
        this.idle = setTimeout(() => void this.close(), this.idleMs).unref();
      }
    });
  }

  /** A later read connects again. */
  close(): Promise<void> {
    return inTurn(this, async () => {
      clearTimeout(this.idle);
      const { client } = this;
      this.client = undefined;
      await client?.end();
    });
  }

  private async attempt<T>(work: (client: pg.Client) => Promise<T>): Promise<T> {
    const wasOpen = this.client !== undefined;
    const client = (this.client ??= await this.open());
    let hasBegun = false;
    try {
      return await readingCatalog(client, async () => {
        await client.query(WAIT_BRIEFLY);
        hasBegun = true;
        return work(client);
      });
    } catch (error) {
      if (hasBegun) throw error;
      // The server may have ended the connection while it was idle.
      this.client = undefined;
      void client.end();
      if (wasOpen) return this.attempt(work);
      throw error;
    }
  }
}
