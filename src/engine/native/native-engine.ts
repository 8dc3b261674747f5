import { EventEmitter } from 'node:events';
import type { ConnectionOptions } from '../../database/connection-options';
import type { Run } from '../../database/run';
import { toServerMessage } from '../../database/server-message';
import { setTimeouts } from '../../database/timeouts';
import type { Outcome, StatementResult, Work } from '../../database/work';
import { UserError } from '../../language/user-error';
import type { Breakpoint } from '../breakpoint';
import { capabilities } from '../capabilities';
import { withConnectionPair } from '../connections';
import type {
  AttachOptions,
  Engine,
  EngineEvents,
  FrameSource,
  LaunchOptions,
  Resume,
  SessionFilter,
  Target,
} from '../engine';
import type { EvaluationOptions, Rows } from '../evaluation';
import { ObstacleError } from '../obstacles/obstacle';
import type { Value, ValuePath, Variable } from '../value';
import { inspectConnections } from './connection-pair';
import { Control } from './control';
import { LaunchedSession } from './launched-session';
import { inspectReach } from './preloading';
import { Profiler } from './profiler';
import { ServerApi, type Functions, type ServerEvent } from './server-api';

const MAX_CHILDREN_PER_REQUEST = 10_000;

type Phase =
  | { state: 'new' }
  | { state: 'launched'; pid: number; run: Run; stopOnEntry: boolean }
  | { state: 'running'; run: Run; outcome: Promise<Outcome> }
  | { state: 'attached'; filter: SessionFilter }
  | { state: 'listening'; filter: SessionFilter };

/** Drives the `pgstep` server extension. */
export class NativeEngine implements Engine {
  readonly name = 'native';
  readonly capabilities = capabilities.native;
  readonly events = new EventEmitter<EngineEvents>();

  private readonly control: Control;
  /** The latest stop of each target. Leaving it aborts its evaluations. */
  private readonly stops = new Map<number, AbortController>();
  private phase: Phase = { state: 'new' };
  private session?: LaunchedSession;
  private profiler?: Profiler;
  private breakpoints: Breakpoint[] = [];
  private awaitsEntry = false;
  private lostBecause?: string;
  private closing?: Promise<void>;

  static open(connection: ConnectionOptions, maxPauseSeconds?: number): Promise<NativeEngine> {
    return withConnectionPair(connection, async (main, side) => {
      const installation = await inspectConnections(main, side);
      if (!installation.usable) throw new ObstacleError(installation);
      await setTimeouts(main, side);
      const api = new ServerApi(main, installation.schema);
      const debuggerPid = await api.call('open', maxPauseSeconds && Math.ceil(maxPauseSeconds));
      return new NativeEngine(connection, installation, api, new ServerApi(side, installation.schema), debuggerPid);
    });
  }

  private constructor(
    private readonly connection: ConnectionOptions,
    private readonly installation: { schema: string; preloaded: boolean },
    main: ServerApi,
    private readonly side: ServerApi,
    debuggerPid: number,
  ) {
    this.control = new Control(main, side, debuggerPid, {
      onEvent: (event) => this.onEvent(event),
      onLost: (reason) => this.onLost(reason),
      expectsStop: () => this.expectsStop(),
    });
  }

  async launch(work: Work, { stopOnEntry, timing }: LaunchOptions): Promise<Target> {
    if (this.closing) throw new UserError('The launch was cancelled.');
    this.session = new LaunchedSession(this.connection, this.installation.schema);
    const { target, run } = await this.session.prepare(this.control.debuggerPid, work, (client, { pid }) =>
      client.on('notice', (notice) => this.events.emit('notice', pid, toServerMessage(notice))),
    );
    this.phase = { state: 'launched', pid: target.pid, run, stopOnEntry };
    // Only now, so that an event trigger that the defining of edited text fires is not measured.
    if (timing) this.profiler = await Profiler.start(this.control, timing);
    return target;
  }

  async attach(filter: SessionFilter, { profile }: AttachOptions = {}): Promise<{ warnings: string[] }> {
    // With no breakpoints yet this catches nobody, and has the server check the filter.
    await this.control.call('listen', filter.pid, filter.user, filter.applicationName, filter.maxSessions ?? 1);
    const reach = await inspectReach(this.side.client, this.installation, filter);
    if (reach.catches === 'nothing') throw new UserError(`${reach.problem} ${reach.fix}`);
    if (profile) this.profiler = await Profiler.start(this.control, 'exact');
    this.phase = { state: 'attached', filter };
    return { warnings: reach.catches === 'preloaded' ? reach.warnings : [`${reach.problem} ${reach.fix}`] };
  }

  async start(): Promise<void> {
    const { phase } = this;
    if (phase.state === 'attached') {
      this.phase = { state: 'listening', filter: phase.filter };
      void this.profiler?.reportUntilFinished((measurements) => this.events.emit('measured', measurements));
      return this.sendBreakpoints();
    }
    if (phase.state !== 'launched') throw new Error('There is nothing to start');

    // Only now, so that an event trigger cannot stop the defining of edited text.
    if (phase.stopOnEntry) await this.control.call('pause', phase.pid);
    for (let sent; sent !== this.breakpoints;) {
      sent = this.breakpoints;
      await this.sendBreakpoints();
    }
    if (this.closing) return;
    this.awaitsEntry = phase.stopOnEntry;
    const outcome = phase.run.execute({ onResult: (result) => this.onResult(result) });
    this.phase = { state: 'running', run: phase.run, outcome };
    this.control.listen();
    void outcome.then(() => this.finish());
  }

  async setBreakpoints(breakpoints: Breakpoint[]): Promise<void> {
    this.breakpoints = [...breakpoints];
    if (this.isStarted()) await this.sendBreakpoints();
  }

  resume(pid: number, how: Resume): void {
    const stop = this.stops.get(pid);
    if (!stop || stop.signal.aborted) return;
    stop.abort();
    this.control.resume(pid, how, () => this.stops.get(pid) === stop);
  }

  async pause(pid: number): Promise<void> {
    if (this.isStarted() && !this.isHeld(pid)) await this.control.call('pause', pid);
  }

  async variables(pid: number, frame: number): Promise<Variable[]> {
    return (await this.control.call('variables', pid, frame, [], 0, 0)) as Variable[];
  }

  async children(pid: number, frame: number, path: ValuePath, range: { start: number; count: number }) {
    const count = Math.min(range.count, MAX_CHILDREN_PER_REQUEST);
    return this.control.call('variables', pid, frame, path, range.start, count);
  }

  setValue(pid: number, frame: number, path: ValuePath, expression: string, signal?: AbortSignal): Promise<Value> {
    return this.control.callUntil(this.whileHeld(pid, signal), 'set_value', pid, frame, path, expression);
  }

  valueText(pid: number, frame: number, path: ValuePath): Promise<string | null> {
    return this.control.call('value_text', pid, frame, path);
  }

  evaluate(pid: number, frame: number, expression: string, options: EvaluationOptions): Promise<Value> {
    return this.runInFrame('evaluate', pid, frame, expression, options);
  }

  execute(pid: number, frame: number, sql: string, options: EvaluationOptions): Promise<Rows> {
    return this.runInFrame('execute', pid, frame, sql, options);
  }

  explain(pid: number, frame: number, { line = 0, withPlan }: { line?: number; withPlan: boolean }) {
    return this.control.callUntil(this.whileHeld(pid), 'explain', pid, frame, line, withPlan);
  }

  source(pid: number, frame: number): Promise<FrameSource> {
    return this.control.call('source', pid, frame);
  }

  close(): Promise<void> {
    return (this.closing ??= this.shutDown());
  }

  private async runInFrame<N extends 'evaluate' | 'execute'>(
    name: N,
    pid: number,
    frame: number,
    text: string,
    { purpose, timeoutMs = -1, signal }: EvaluationOptions,
  ): Promise<Functions[N]['gives']> {
    const until = this.whileHeld(pid, signal);
    try {
      return await this.control.callUntil<'evaluate' | 'execute'>(until, name, pid, frame, text, purpose, timeoutMs);
    } finally {
      // Its notices belong before its result.
      if (purpose === 'console') await this.control.collectEvents();
    }
  }

  /** Aborts when the stop ends, or sooner with the request. */
  private whileHeld(pid: number, request?: AbortSignal): AbortSignal {
    const stop = this.stops.get(pid)?.signal ?? AbortSignal.abort();
    return request ? AbortSignal.any([stop, request]) : stop;
  }

  private isHeld(pid: number): boolean {
    return this.stops.get(pid)?.signal.aborted === false;
  }

  private isStarted(): boolean {
    return (this.phase.state === 'running' || this.phase.state === 'listening') && !this.closing;
  }

  private expectsStop(): boolean {
    const { filter } = this.phase.state === 'listening' ? this.phase : { filter: undefined };
    const held = [...this.stops.keys()].filter((pid) => this.isHeld(pid)).length;
    // A session that reaches a logpoint waits for us to listen, however many others are held.
    const othersMayLog = filter !== undefined && this.hasLogpoints();
    return this.isStarted() && (held < (filter?.maxSessions ?? 1) || othersMayLog);
  }

  private hasLogpoints(): boolean {
    return this.breakpoints.some((breakpoint) => 'log' in breakpoint && breakpoint.log);
  }

  private async sendBreakpoints(): Promise<void> {
    if (this.phase.state === 'listening' && this.profiler) return;
    await this.control.call('set_breakpoints', JSON.stringify(this.breakpoints));
  }

  /** Log messages come by another connection than results, which can overtake them. */
  private async awaitLogMessages(): Promise<void> {
    while (!this.closing && (await this.control.collectEvents()));
  }

  private async onResult(result: StatementResult): Promise<void> {
    if (this.hasLogpoints()) await this.awaitLogMessages();
    this.events.emit('result', result);
  }

  private async finish(): Promise<void> {
    await this.awaitLogMessages();
    const conflict = this.closing ? undefined : await this.session?.lateConflict();
    if (conflict) this.events.emit('warning', conflict);
    await this.close();
  }

  private async shutDown(): Promise<void> {
    const { phase } = this;
    for (const stop of this.stops.values()) stop.abort();
    // Closing the debugger aborts a launched call in a way that no handler of its own can catch.
    await Promise.all(['run' in phase && phase.run.stop(), this.control.closeDebugger()]);
    const outcome = phase.state === 'running' ? await phase.outcome : undefined;
    const measurements = await this.profiler?.finish();
    await Promise.all([this.control.disconnect(), this.session?.close()]);
    if (!outcome && phase.state !== 'listening') return;
    if (measurements) this.events.emit('measured', measurements);
    this.events.emit('ended', this.blame(outcome ?? { status: 'stopped' }));
  }

  private onEvent(event: ServerEvent): void {
    if (this.closing) return;
    switch (event.event) {
      case 'stopped': {
        const { event: _, pid, user, applicationName, problem, ...stop } = event;
        if (this.awaitsEntry && stop.reason === 'pause') stop.reason = 'entry';
        this.awaitsEntry = false;
        this.stops.set(pid, new AbortController());
        if (problem) this.events.emit('warning', `Backend ${pid} has stopped, but cannot be inspected: ${problem}.`);
        this.events.emit('stopped', { pid, user, applicationName }, stop);
        break;
      }
      case 'released':
        this.stops.get(event.pid)?.abort();
        this.stops.delete(event.pid);
        this.events.emit('released', event.pid);
        break;
      case 'log':
        this.events.emit('log', event.pid, event.breakpointId, event.text);
        break;
      case 'expiring':
        this.events.emit('expiring', event.pid, event.seconds);
        break;
      case 'notice':
        this.events.emit('notice', event.pid, event.notice);
        break;
    }
  }

  private onLost(reason: string): void {
    this.lostBecause = reason;
    if (this.isStarted()) void this.close();
  }

  /** The server cancels a launched call whose debugger has gone, and the cancel is not the news. */
  private blame(outcome: Outcome): Outcome {
    const cutShort =
      outcome.status === 'stopped' || (outcome.status === 'failed' && outcome.error.sqlstate === '57014');
    return cutShort && this.lostBecause ? { status: 'disconnected', reason: this.lostBecause } : outcome;
  }
}
