/** pldebugger's SQL functions. They run in a backend of their own, which talks to the target over a loopback socket. */
import { setTimeout as delay } from 'node:timers/promises';
import pg from 'pg';
import { connect } from '../../database/connect';
import type { ConnectionOptions } from '../../database/connection-options';
import { setTimeouts } from '../../database/timeouts';
import { inTurn } from '../../database/turns';

/** A routine's OID, 0 for any DO block, and a line of its body. */
export interface Point {
  oid: number;
  line: number;
}

/** The only line by which pldebugger knows a routine's first statement. */
export const ENTRY = -1;

export type Move = 'continue' | 'step_into' | 'step_over';

export interface StackRow extends Point {
  name: string;
  /** `a=1, b=x`, with nothing quoted, and nothing for a NULL or a record. */
  args: string;
}

export interface VariableRow {
  name: string;
  /** Where it is declared, or 0. */
  line: number;
  type: number;
  /** `NULL` for a NULL. */
  text: string;
}

/** A database in SQL_ASCII can hold bytes that are not UTF-8, which the server would refuse to send as that. */
export const PASS_STRAY_BYTES = `
  SELECT pg_catalog.set_config('client_encoding', 'SQL_ASCII', false)
   WHERE pg_catalog.getdatabaseencoding() = 'SQL_ASCII'`;

/**
 * Any signal fails a call that is waiting for the target. An open transaction keeps the timer for statistics from
 * starting, and the savepoint lets it outlive a failed call. pldebugger finds its own types by the `search_path`.
 * Others may be able to create functions in its schema, so every argument has its exact type.
 */
const prologue = (schema: string) => `
  BEGIN ISOLATION LEVEL READ COMMITTED;
  SET idle_in_transaction_session_timeout = 0; SET statement_timeout = 0;
  SET search_path = pg_catalog, ${pg.escapeIdentifier(schema)}, pg_temp;
  ${PASS_STRAY_BYTES};
  SELECT pg_backend_pid() AS pid`;

/** The alarm of `authentication_timeout` would still ring, long after the login. An earlier alarm replaces it. */
const SPEND_ALARM = 'SET LOCAL statement_timeout = 10; SET LOCAL statement_timeout = 0; SELECT pg_sleep(0.01)';

/** Each check is a signal, which would fail a wait for the target. The setting came with PostgreSQL 14. */
export const CHECK_CLIENT_OFF = `SELECT set_config(name, '0', false) FROM pg_settings WHERE name = 'client_connection_check_interval'`;

/** How long a last order gets. `continue` has no answer, and closing the socket delivers it. */
const PARTING_MS = { abort_target: 1000, continue: 20 };

export const LISTENING = 1;

const CONNECTION_FAILURE = '08006';
const IN_USE = '55006';

/** Each call that reaches the target takes about 90 ms, as both ends write a message in two pieces and await the ACK. */
export class Proxy {
  /** Settles if the connection is lost. */
  readonly lost: Promise<string>;
  private session = 0;
  private selectedFrame = 0;
  private isTargetStopped = false;
  private isClosing = false;

  static async open(connection: ConnectionOptions, schema: string): Promise<Proxy> {
    const client = await connect(connection);
    try {
      const results = (await client.query(prologue(schema))) as unknown as pg.QueryResult<{ pid: number }>[];
      await setTimeouts(client);
      await client.query(`${CHECK_CLIENT_OFF}; SAVEPOINT ready`);
      // On a busy server it may ring before it is switched off.
      await client.query(SPEND_ALARM).catch(() => undefined);
      await client.query('ROLLBACK TO ready');
      return new Proxy(client, results.at(-1)?.rows[0]?.pid ?? 0);
    } catch (error) {
      await client.end();
      throw error;
    }
  }

  private constructor(
    private readonly client: pg.Client,
    readonly pid: number,
  ) {
    this.lost = new Promise((resolve) => client.once('error', ({ message }: Error) => resolve(message)));
  }

  /** To a target that has announced this number in a notice, and is now stopped. */
  async attach(port: number): Promise<void> {
    this.session = await this.value<number>('pldbg_attach_to_port($1::int4)', [port]);
    this.isTargetStopped = true;
  }

  /** The lock is how the watchdog with this key finds the backend. */
  async listen(watchdogKey: number): Promise<void> {
    await this.query('SELECT pg_advisory_lock_shared($1::int4, $2::int4)', [watchdogKey, LISTENING]);
    this.session = await this.value<number>('pldbg_create_listener()', []);
  }

  /** It lasts as long as this backend. False if another debugger has it. */
  setGlobalBreakpoint({ oid, line }: Point, pid: number | undefined): Promise<boolean> {
    return this.value<boolean>('pldbg_set_global_breakpoint($1::int4, $2::oid, $3::int4, $4::int4)', [
      this.session,
      oid,
      line,
      pid,
    ]).catch((error: unknown) => {
      if (error instanceof pg.DatabaseError && error.code === IN_USE) return false;
      throw error;
    });
  }

  async waitForTarget(): Promise<{ pid: number; at: Point }> {
    const pid = await this.value<number>('pldbg_wait_for_target($1::int4)', [this.session]);
    this.isTargetStopped = true;
    return { pid, at: await this.place('pldbg_wait_for_breakpoint($1::int4)') };
  }

  /** If the proxy goes, a target that reaches such a breakpoint waits for another. So never in somebody else's session. */
  setLocalBreakpoint({ oid, line }: Point): Promise<boolean> {
    return this.value('pldbg_set_breakpoint($1::int4, $2::oid, $3::int4)', [this.session, oid, line]);
  }

  /** False if there is none, or it is global. */
  dropLocalBreakpoint({ oid, line }: Point): Promise<boolean> {
    return this.value('pldbg_drop_breakpoint($1::int4, $2::oid, $3::int4)', [this.session, oid, line]);
  }

  /** Gives the next stop. If there is none it waits until either backend ends. */
  async move(how: Move): Promise<Point> {
    this.selectedFrame = 0;
    this.isTargetStopped = false;
    for (let interruptions = 0; ; interruptions++) {
      try {
        // No function only waits. This one reads the next message, which is the stop and not its own answer.
        const at = await this.place(interruptions === 0 ? `pldbg_${how}($1::int4)` : 'pldbg_select_frame($1::int4, 0)');
        // And this one reads all that is left over, up to the end of its own list.
        if (interruptions > 0) await this.query('SELECT count(*) FROM pldbg_get_breakpoints($1::int4)', [this.session]);
        this.isTargetStopped = true;
        return at;
      } catch (error) {
        if (!isInterruption(error)) throw error;
      }
    }
  }

  /** Innermost first. */
  stack(): Promise<StackRow[]> {
    const sql = `SELECT func AS oid, linenumber AS line, targetname AS name, coalesce(args, '') AS args FROM pldbg_get_stack($1::int4)`;
    return this.query(sql, [this.session]);
  }

  /** All but records, in scope or not. Safe only for a call that has itself stopped: see `Call.isReadable`. */
  async variables(frame: number): Promise<VariableRow[]> {
    const sql = `SELECT name, linenumber AS line, dtype AS type, coalesce(value, '') AS text FROM pldbg_get_variables($1::int4)`;
    return (await Promise.all([this.select(frame), this.query<VariableRow>(sql, [this.session])]))[1];
  }

  /** In the innermost frame. False if the variable does not take the value. */
  async deposit({ name, line }: VariableRow, text: string | null): Promise<boolean> {
    // pldebugger tries a failed expression again within quotes. For both of these that is a syntax error.
    const hex = Buffer.from(text ?? '').toString('hex');
    const expression =
      text === null ? "NULLIF('a', 'a')" : `pg_catalog.convert_from(pg_catalog.decode('${hex}', 'hex'), 'UTF8')`;
    const values = [this.session, name, line, expression];
    return (
      await Promise.all([
        this.select(0),
        this.value<boolean>('pldbg_deposit_value($1::int4, $2::text, $3::int4, $4::text)', values),
      ])
    )[1];
  }

  /**
   * Fails the call in progress. A stopped target first gets an order: one that reads the end of its socket instead
   * retries for ever if its `errno` happens to be EINTR.
   */
  async close(parting: keyof typeof PARTING_MS): Promise<void> {
    const { client } = this;
    const needsOrder = this.isTargetStopped && !this.isClosing;
    this.isClosing = true;
    const within = (ms: number, job: Promise<unknown>) =>
      Promise.race([job.catch(() => undefined), delay(ms, undefined, { ref: false })]);
    const order = () => within(PARTING_MS[parting], client.query(`SELECT pldbg_${parting}(${this.session})`));
    if (needsOrder) await within(2 * PARTING_MS.abort_target, inTurn(client, order));
    await client.end();
  }

  private async select(frame: number): Promise<void> {
    if (frame === this.selectedFrame) return;
    this.selectedFrame = frame;
    await this.query('SELECT FROM pldbg_select_frame($1::int4, $2::int4)', [this.session, frame]);
  }

  /** These functions count lines from 2, unlike the stack and the breakpoints. */
  private async place(call: string): Promise<Point> {
    const [point] = await this.query<Point>(`SELECT func AS oid, linenumber - 1 AS line FROM ${call}`, [this.session]);
    return point as Point;
  }

  private async value<T>(call: string, values: unknown[]): Promise<T> {
    const [row] = await this.query<{ value: T }>(`SELECT ${call} AS value`, values);
    return row?.value as T;
  }

  private query<Row extends pg.QueryResultRow>(sql: string, values?: unknown[]): Promise<Row[]> {
    return inTurn(this.client, async () => {
      if (this.isClosing) throw new Error('The proxy is closed');
      try {
        return (await this.client.query<Row>(sql, values)).rows;
      } catch (error) {
        await this.client.query('ROLLBACK TO ready').catch(() => undefined);
        throw error;
      }
    });
  }
}

/** pldebugger's messages are not translated. */
export function isInterruption(error: unknown): boolean {
  return error instanceof pg.DatabaseError && error.message.startsWith('select() failed');
}

/** The target's backend has ended. */
export function isTargetGone(error: unknown): boolean {
  if (!(error instanceof pg.DatabaseError)) return false;
  return error.code === CONNECTION_FAILURE && error.message === 'debugger connection terminated';
}
