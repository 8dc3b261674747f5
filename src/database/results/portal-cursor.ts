import type pg from 'pg';
import { StrictCursor } from '../statement';
import type { Row } from './row-source';

const HAS_WRITTEN = 'SELECT pg_catalog.pg_current_xact_id_if_assigned() IS NOT NULL';
/** As much as pg_stat_activity shows by default. */
const SHOWN_CHARACTERS = 1000;

/** Hands over rows as the server prints them. Emits `completed` only once an autocommit has succeeded. */
export class PortalCursor extends StrictCursor {
  /** Whether the transaction had written anything when the last batch ended. */
  hasWritten = false;
  private readonly pauseQuery: string;
  private pausingOn?: pg.Connection;

  constructor(
    text: string,
    private readonly onRow: (row: Row) => void,
  ) {
    super(text);
    this.pauseQuery = `${HAS_WRITTEN} -- paused in: ${text.slice(0, SHOWN_CHARACTERS).replace(/[\r\n]/g, ' ')}`;
  }

  /**
   * The clock of `statement_timeout` runs on while a portal is suspended, and would fail the transaction of someone who
   * only reads the page. It stops when any statement completes, so one is run beside the portal.
   */
  override handlePortalSuspended(connection: pg.Connection): void {
    this.pausingOn = connection;
    runBeside(connection, this.pauseQuery);
    connection.flush();
  }

  /** Has `close`, which must follow at once, undo an autocommit that is only partly done. */
  rollBack(connection: pg.Connection): void {
    // Without the BEGIN, the server would warn that there is no transaction.
    if (this.state === 'idle') for (const text of ['BEGIN', 'ROLLBACK']) runBeside(connection, text);
  }

  handleDataRow({ fields }: { fields: Row }): void {
    if (this.pausingOn) this.hasWritten = fields[0] === 't';
    else this.onRow(fields);
  }

  override handleCommandComplete(message: { text: string }): void {
    const connection = this.pausingOn;
    this.pausingOn = undefined;
    if (connection) return super.handlePortalSuspended(connection);
    this.once('end', () => this.emit('completed', message.text));
    super.handleCommandComplete(message);
  }
}

function runBeside(connection: pg.Connection, text: string): void {
  connection.parse({ name: '', text, types: [] }, true);
  connection.bind({}, true);
  connection.execute({}, true);
}
