/**
 * Runs one statement. Always by the extended protocol, which refuses to take two at once: however a script was split,
 * no COMMIT can ride behind another statement.
 */
import type pg from 'pg';
import Cursor from 'pg-cursor';
import type { Row } from './results/row-source';
import type { StatementResult } from './work';

export const MAX_ROWS = 1000;
export const MAX_READ_ROWS = 1_000_000;
export const MAX_CHARACTERS = 16 * 1024 * 1024;
const COPY_CHUNK_BYTES = 1024 * 1024;

export interface Statement {
  text: string;
  values?: (string | null)[];
  /** For COPY FROM stdin. */
  copyData?: string;
  allRows?: boolean;
}

type Field = Pick<pg.FieldDef, 'name' | 'dataTypeID' | 'dataTypeModifier'>;

const TYPE_NAMES = `
  SELECT pg_catalog.format_type(type, modifier) AS name
  FROM ROWS FROM (pg_catalog.unnest($1::pg_catalog.oid[]), pg_catalog.unnest($2::integer[])) AS columns(type, modifier)`;

export async function runStatement(client: pg.Client, statement: Statement): Promise<StatementResult> {
  const { commandTag, fields, rows, omittedRows } = await client.query(new CappedCursor(statement)).readToEnd();
  const committed = client.getTransactionStatus() === 'I';
  const columns = await nameColumns(client, fields).catch((error: unknown) => {
    // A cancel that comes too late must not make a statement that is committed look failed.
    if (!committed) throw error;
    return fields.map(({ name }) => ({ name, type: 'unknown' }));
  });
  return { commandTag, columns, rows, omittedRows };
}

export async function nameColumns(client: pg.Client, fields: Field[]): Promise<StatementResult['columns']> {
  const types = [fields.map((field) => field.dataTypeID), fields.map((field) => field.dataTypeModifier)];
  const names = fields.length > 0 ? (await client.query<{ name: string }>(TYPE_NAMES, types)).rows : [];
  return fields.map(({ name }, index) => ({ name, type: names[index]?.name ?? 'unknown' }));
}

/** Has the server parse and analyse a statement, and run nothing. Gives the types of its columns. */
export async function describeStatement(client: pg.Client, text: string): Promise<number[]> {
  return (await describeFields(client, text)).map((field) => field.dataTypeID);
}

export function describeFields(client: pg.Client, text: string): Promise<Field[]> {
  return new Promise((resolve, reject) => {
    let described: Field[] = [];
    client.query({
      submit(connection: pg.Connection) {
        connection.parse({ name: '', text, types: [] }, true);
        connection.describe({ type: 'S' }, true);
        connection.sync();
      },
      handleRowDescription: ({ fields }: { fields: pg.FieldDef[] }) => (described = fields),
      handleReadyForQuery: () => resolve(described),
      handleError: reject,
    });
  });
}

/** The parts of pg and pg-cursor that their typings leave out. */
interface CopyConnection extends pg.Connection {
  sendCopyFromChunk(chunk: Buffer): void;
  endCopyFrom(): void;
  sendCopyFail(message: string): void;
}

export interface ProtocolCursor extends Cursor {
  readonly state: 'initialized' | 'submitted' | 'idle' | 'busy' | 'error' | 'done';
  handleRowDescription(message: { fields: pg.FieldDef[] }): void;
  handleCommandComplete(message: { text: string }): void;
  handlePortalSuspended(connection: pg.Connection): void;
  handleError(error: Error): void;
}

/** Emits `failed` for every error. */
export class StrictCursor extends (Cursor as unknown as new (text: string, values?: Row) => ProtocolCursor) {
  /** pg-cursor ignores an error that follows the command tag, which is when an autocommit's deferred checks fail. */
  override handleError(error: Error): void {
    super.handleError(error);
    this.emit('failed', error);
  }
}

export function charactersIn(row: Row): number {
  return row.reduce((sum, field) => sum + (field?.length ?? 0), 0);
}

const TEXT_OID = 25;

/**
 * Asks for all rows at once and drops those past the cap as they arrive. Fetching in pages would differ from a plain
 * run: it rules out parallel plans, and the command tag counts the last page alone.
 */
class CappedCursor extends StrictCursor {
  private readonly output = {
    commandTag: '',
    fields: [] as Field[],
    rows: [] as Row[],
    omittedRows: 0,
  };
  private characters = 0;

  constructor(private readonly statement: Statement) {
    super(statement.text, statement.values);
  }

  readToEnd(): Promise<typeof this.output> {
    return new Promise((resolve, reject) => {
      this.once('failed', reject);
      this.read(0).then(() => resolve(this.output), reject);
    });
  }

  override handleRowDescription(message: { fields: pg.FieldDef[] }): void {
    this.output.fields = message.fields;
    super.handleRowDescription(message);
  }

  handleDataRow({ fields }: { fields: Row }): void {
    const maxRows = this.statement.allRows ? MAX_READ_ROWS : MAX_ROWS;
    if (this.output.rows.length >= maxRows || this.characters >= MAX_CHARACTERS) {
      this.output.omittedRows++;
      return;
    }
    this.output.rows.push(fields);
    this.characters += charactersIn(fields);
  }

  override handleCommandComplete(message: { text: string }): void {
    this.output.commandTag = message.text;
    super.handleCommandComplete(message);
  }

  handleCopyData({ chunk }: { chunk: Buffer }): void {
    this.output.fields = [{ name: 'copy', dataTypeID: TEXT_OID, dataTypeModifier: -1 }];
    this.handleDataRow({ fields: [chunk.toString().replace(/\n$/, '')] });
  }

  handleCopyInResponse(connection: CopyConnection): void {
    if (this.statement.copyData === undefined) return connection.sendCopyFail('no rows follow the statement');
    const data = Buffer.from(this.statement.copyData);
    for (let start = 0; start < data.length; start += COPY_CHUNK_BYTES) {
      connection.sendCopyFromChunk(data.subarray(start, start + COPY_CHUNK_BYTES));
    }
    connection.endCopyFrom();
    // The server ignored the cursor's own Flush, which reached it in the middle of the copy.
    connection.flush();
  }
}
