import { EventEmitter } from 'node:events';
import type pg from 'pg';
import { connect } from '../../database/connect';
import type { ConnectionOptions } from '../../database/connection-options';
import { prepareRun, type Run } from '../../database/run';
import { toServerMessage } from '../../database/server-message';
import type { Outcome, Work } from '../../database/work';
import { UserError } from '../../language/user-error';
import { capabilities } from '../capabilities';
import type { Breakpoint, Engine, EngineEvents, FrameSource, Resume, Target } from '../engine';
import type { Value, ValuePath, Variable } from '../value';
import { Control } from './control';
import { inspectInstallation } from './installation';
import { ServerApi, type ServerEvent } from './server-api';

const MAX_CHILDREN_PER_REQUEST = 10_000;

/** The debugger's own connections wait and idle for as long as a person thinks. */
const NO_TIMEOUTS = `
  SELECT pg_catalog.set_config(name, '0', false) FROM pg_catalog.pg_settings
   WHERE name IN ('statement_timeout', 'transaction_timeout', 'idle_session_timeout')`;

/** A parallel query can stop neither in its workers nor in its leader. */
const NO_PARALLEL_QUERY = 'SET max_parallel_workers_per_gather = 0';

const TARGET_QUERY = `
  SELECT pg_catalog.pg_backend_pid() AS pid, session_user AS user,
         pg_catalog.current_setting('application_name') AS "applicationName"`;

type Launch =
  | { state: 'none' }
  | { state: 'ready'; pid: number; run: Run; stopOnEntry: boolean }
  | { state: 'started'; run: Run; outcome: Promise<Outcome> };

/** Drives the `pgstep` server extension. */
export class NativeEngine implements Engine {
  readonly name = 'native';
  readonly capabilities = capabilities.native;
  readonly events = new EventEmitter<EngineEvents>();

  private readonly control: Control;
  private readonly held = new Set<number>();
  private launched: Launch = { state: 'none' };
  private target?: Promise<pg.Client>;
  private breakpoints: Breakpoint[] = [];
  private awaitsEntry = false;
  private lostBecause?: string;
  private closing?: Promise<void>;

  static async open(connection: ConnectionOptions): Promise<NativeEngine> {
    const main = await connect(connection);
    let side: pg.Client | undefined;
    try {
      const installation = await inspectInstallation(main);
      if (!installation.usable) throw new UserError(`${installation.problem} ${installation.fix}`);
      side = await connect(connection);
      await Promise.all([main.query(NO_TIMEOUTS), side.query(NO_TIMEOUTS)]);
      const { schema } = installation;
      const api = new ServerApi(main, schema);
      return new NativeEngine(connection, schema, api, new ServerApi(side, schema), await api.call('open'));
    } catch (error) {
      await Promise.all([main.end(), side?.end()]);
      throw error;
    }
  }

  private constructor(
    private readonly connection: ConnectionOptions,
    private readonly schema: string,
    main: ServerApi,
    side: ServerApi,
    debuggerPid: number,
  ) {
    this.control = new Control(main, side, debuggerPid, {
      onEvent: (event) => this.onEvent(event),
      onLost: (reason) => this.onLost(reason),
      expectsStop: () => this.launched.state === 'started' && this.held.size === 0 && !this.closing,
    });
  }

  async launch(work: Work, { stopOnEntry }: { stopOnEntry: boolean }): Promise<Target> {
    this.target = connect(this.connection);
    const client = await this.target;
    await client.query(NO_PARALLEL_QUERY);
    const target = (await client.query<Target>(TARGET_QUERY)).rows[0] as Target;
    await new ServerApi(client, this.schema).call('enlist', this.control.debuggerPid);
    client.on('notice', (notice) => this.events.emit('notice', target.pid, toServerMessage(notice)));
    this.launched = { state: 'ready', pid: target.pid, run: await prepareRun(client, work), stopOnEntry };
    return target;
  }

  async start(): Promise<void> {
    const { launched } = this;
    if (launched.state !== 'ready') throw new Error('There is no launch to start');
    // Only now, so that an event trigger cannot stop the defining of edited text.
    for (let sent; sent !== this.breakpoints;) {
      sent = this.breakpoints;
      await this.control.call('set_breakpoints', JSON.stringify(sent));
      if (launched.stopOnEntry) await this.control.call('pause', launched.pid);
    }
    this.awaitsEntry = launched.stopOnEntry;
    const outcome = launched.run.execute({ onResult: (result) => this.events.emit('result', result) });
    this.launched = { state: 'started', run: launched.run, outcome };
    this.control.listen();
    void outcome.then(() => this.close());
  }

  async setBreakpoints(breakpoints: Breakpoint[]): Promise<void> {
    this.breakpoints = [...breakpoints];
    if (this.launched.state === 'started' && !this.closing) {
      await this.control.call('set_breakpoints', JSON.stringify(breakpoints));
    }
  }

  resume(pid: number, how: Resume): void {
    if (this.held.delete(pid)) this.control.resume(pid, how);
  }

  async pause(pid: number): Promise<void> {
    if (this.launched.state === 'started' && !this.held.has(pid)) await this.control.call('pause', pid);
  }

  async variables(pid: number, frame: number): Promise<Variable[]> {
    return (await this.control.call('variables', pid, frame, [], 0, 0)) as Variable[];
  }

  async children(pid: number, frame: number, path: ValuePath, range: { start: number; count: number }) {
    const count = Math.min(range.count, MAX_CHILDREN_PER_REQUEST);
    return this.control.call('variables', pid, frame, path, range.start, count);
  }

  setValue(pid: number, frame: number, path: ValuePath, expression: string): Promise<Value> {
    return this.control.call('set_value', pid, frame, path, expression);
  }

  source(pid: number, frame: number): Promise<FrameSource> {
    return this.control.call('source', pid, frame);
  }

  close(): Promise<void> {
    return (this.closing ??= this.shutDown());
  }

  private async shutDown(): Promise<void> {
    const { launched } = this;
    // Closing the debugger aborts the call in a way that no handler of its own can catch.
    await Promise.all([launched.state !== 'none' && launched.run.stop(), this.control.close()]);
    const outcome = launched.state === 'started' ? await launched.outcome : undefined;
    await this.target?.then(
      (client) => client.end(),
      () => undefined,
    );
    if (outcome) this.events.emit('ended', this.explain(outcome));
  }

  private onEvent(event: ServerEvent): void {
    if (this.closing) return;
    if (event.event === 'released') {
      this.held.delete(event.pid);
      return;
    }
    const { pid, user, applicationName, breakpointIds, frames, variables } = event;
    const reason = this.awaitsEntry && event.reason === 'pause' ? 'entry' : event.reason;
    this.awaitsEntry = false;
    this.held.add(pid);
    this.events.emit('stopped', { pid, user, applicationName }, { reason, breakpointIds, frames, variables });
  }

  private onLost(reason: string): void {
    this.lostBecause = `The debugger's connection was lost: ${reason}`;
    if (this.launched.state === 'started') void this.launched.run.stop();
  }

  /** The server cancels a launched call whose debugger has gone, and the cancel is not the news. */
  private explain(outcome: Outcome): Outcome {
    const cutShort =
      outcome.status === 'stopped' || (outcome.status === 'failed' && outcome.error.sqlstate === '57014');
    return cutShort && this.lostBecause ? { status: 'disconnected', reason: this.lostBecause } : outcome;
  }
}
