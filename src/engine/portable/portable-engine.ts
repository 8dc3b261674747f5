import { randomInt } from 'node:crypto';
import { EventEmitter } from 'node:events';
import pg from 'pg';
import { cancelBackend } from '../../database/connect';
import type { ConnectionOptions } from '../../database/connection-options';
import { prepareRun, type Run } from '../../database/run';
import { inSentences, toServerMessage } from '../../database/server-message';
import { setTimeouts } from '../../database/timeouts';
import { inTurn } from '../../database/turns';
import type { Outcome, Work } from '../../database/work';
import { messageOf, UserError } from '../../language/user-error';
import type { Breakpoint } from '../breakpoint';
import { capabilities, unsupported } from '../capabilities';
import { IdleLimit } from '../client-side/idle-limit';
import { TARGET_QUERY, withConnectionPair } from '../connections';
import type { Engine, EngineEvents, FrameSource, LaunchOptions, Resume, Target } from '../engine';
import type { EvaluationOptions } from '../evaluation';
import { ObstacleError } from '../obstacles/obstacle';
import { ServerRefusal } from '../server-refusal';
import type { ValuePath } from '../value';
import { Channel } from './channel';
import { Conductor, type Held } from './conductor';
import type { HeldFrame } from './held-frame';
import { portableObstacle } from './obstacles';
import { Profiler } from './profiling/profiler';
import { FREE_CAPTURES } from './protocol';
import { TargetSession } from './session';
import { Signals } from './signals';

const CONTROL_QUERY = `
  SELECT pg_catalog.pg_backend_pid() AS pid, setting::pg_catalog.int4 AS "visibleBytes"
    FROM pg_catalog.pg_settings WHERE name OPERATOR(pg_catalog.=) 'track_activity_query_size'`;

type Phase =
  { state: 'new' } | { state: 'launched'; run: Run } | { state: 'running'; run: Run; outcome: Promise<Outcome> };

/** Needs nothing on the server: it debugs rewritten routines, in a transaction that is never committed. */
export class PortableEngine implements Engine {
  readonly name = 'portable';
  readonly capabilities = capabilities.portable;
  readonly events = new EventEmitter<EngineEvents>();

  /** The class of this run's advisory locks. The next one is its own too. */
  private readonly key = randomInt(2 ** 30, 2 ** 31 - 1);
  private readonly signals: Signals;
  private readonly channel: Channel;
  private readonly idleLimit: IdleLimit;
  /** A launch has one of the two. */
  private conductor?: Conductor;
  private profiler?: Profiler;
  private phase: Phase = { state: 'new' };
  private lostBecause?: string;
  private closing?: Promise<void>;

  static open(connection: ConnectionOptions, maxPauseSeconds = 0): Promise<PortableEngine> {
    return withConnectionPair(connection, async (control, client) => {
      const obstacle = await portableObstacle(control, client);
      if (obstacle) throw new ObstacleError(obstacle);
      await setTimeouts(control);
      const [facts] = (await control.query<{ pid: number; visibleBytes: number }>(CONTROL_QUERY)).rows;
      const [target] = (await client.query<Target>(TARGET_QUERY)).rows;
      if (!facts || !target) throw new Error('The server did not describe its own connections');
      const engine = new PortableEngine({ client: control, ...facts }, client, target, maxPauseSeconds);
      await engine.signals.open();
      return engine;
    });
  }

  private constructor(
    private readonly control: { client: pg.Client; pid: number; visibleBytes: number },
    private readonly client: pg.Client,
    private readonly target: Target,
    maxPauseSeconds: number,
  ) {
    this.signals = new Signals(control.client, this.key, control.visibleBytes);
    const ids = { key: this.key, pid: target.pid };
    this.channel = new Channel(client, this.signals, ids, {
      onCall: (call) => this.inBackground(() => this.conductor?.answer(call)),
      onCancelled: (during) => {
        // What the user evaluates at a stop fails by itself.
        if (during === 'wait' || !this.conductor?.held) this.cancelStop();
      },
      onNotice: (report) => {
        const notice = toServerMessage(report);
        this.events.emit('notice', target.pid, this.installation?.restore(notice) ?? notice);
      },
      onEvents: (ringId, count, ring) => this.profiler?.events.read(ringId, count, ring),
    });
    this.idleLimit = new IdleLimit(maxPauseSeconds, (seconds) => {
      this.events.emit('expiring', target.pid, seconds);
      if (seconds === 0) this.cancelStop();
    });
    this.events.on('stopped', () => this.idleLimit.restart());
    control.client.on('error', (error) => this.lose(error));
  }

  async launch(work: Work, { stopOnEntry, timing }: LaunchOptions): Promise<Target> {
    if (this.closing) throw new UserError('The launch was cancelled.');
    const { key, channel, client, target } = this;
    const { transaction } = work;
    const options = { key, transaction };
    const driver =
      timing === 'exact'
        ? (this.profiler = new Profiler(client, channel, options))
        : (this.conductor = new Conductor(channel, this.signals, target, this.events, options));
    if (stopOnEntry) this.conductor?.motion.stopAnywhere('entry');
    const more = this.profiler?.runtime;
    const session = new TargetSession(client, channel, { ...options, controlPid: this.control.pid, more });

    await session.open();
    const adapt = (text: string) => driver.prepare(text, session).catch(failStatement);
    const run = await prepareRun(client, work, adapt, async () => this.profiler?.collectLast());
    this.phase = { state: 'launched', run };
    await session.makeReady().catch((error: unknown) => {
      if (!(error instanceof pg.DatabaseError)) throw error;
      throw new UserError(`The portable engine cannot create its temporary functions: ${inSentences(error)}`);
    });
    const triggers = transaction === 'commit' ? await session.eventTriggers() : [];
    if (triggers.length > 0) {
      const names = triggers.join(', ');
      this.events.emit(
        'warning',
        `Event triggers (${names}) see pgstep's temporary functions, and what they write is committed.`,
      );
    }
    return target;
  }

  attach(): Promise<never> {
    return Promise.reject(unsupported(this.name, 'attach'));
  }

  start(): Promise<void> {
    if (this.phase.state !== 'launched') throw new Error('There is nothing to start');
    if (this.closing) return Promise.resolve();
    const { run } = this.phase;
    const outcome = run.execute({ onResult: (result) => this.events.emit('result', result) });
    this.phase = { state: 'running', run, outcome };
    void outcome.then(() => this.close());
    return Promise.resolve();
  }

  async setBreakpoints(breakpoints: Breakpoint[]): Promise<void> {
    this.conductor?.setBreakpoints(breakpoints);
    await this.announce();
  }

  resume(_pid: number, how: Resume): void {
    this.idleLimit.stop();
    const leave = this.conductor?.release(how);
    if (leave) this.inBackground(leave);
  }

  async pause(): Promise<void> {
    if (this.conductor?.held) return;
    this.conductor?.motion.stopAnywhere('pause');
    await this.announce();
  }

  variables(_pid: number, depth: number) {
    return this.inFrame(depth, ({ inspector }, frame) => inspector.variables(frame));
  }

  children(_pid: number, depth: number, path: ValuePath, range: { start: number; count: number }) {
    return this.inFrame(depth, ({ inspector }, frame) => inspector.children(frame, path, range));
  }

  setValue(_pid: number, depth: number, path: ValuePath, expression: string, signal?: AbortSignal) {
    return this.inFrame(depth, ({ inspector }, frame, until) =>
      inspector.setValue(frame, path, expression, until(signal)),
    );
  }

  valueText(_pid: number, depth: number, path: ValuePath) {
    return this.inFrame(depth, ({ inspector }, frame) => inspector.valueText(frame, path));
  }

  evaluate(_pid: number, depth: number, expression: string, options: EvaluationOptions) {
    return this.inFrame(depth, ({ inspector }, frame, until) =>
      inspector.evaluate(frame, expression, { ...options, signal: until(options.signal) }),
    );
  }

  execute(_pid: number, depth: number, sql: string, options: EvaluationOptions) {
    return this.inFrame(depth, ({ inspector }, frame, until) =>
      inspector.execute(frame, sql, { ...options, signal: until(options.signal) }),
    );
  }

  explain(_pid: number, depth: number, request: { line?: number; withPlan: boolean }) {
    return this.inFrame(depth, ({ inspector }, frame) => inspector.explain(frame, request));
  }

  source(_pid: number, depth: number): Promise<FrameSource> {
    return this.whileHeld((_, { stack }) => {
      const original = stack[depth]?.place?.code.original;
      if (!original) throw new UserError('This routine was not rewritten, so its frame cannot be read.');
      return Promise.resolve({ body: original.body, definition: original.definition });
    });
  }

  close(): Promise<void> {
    return (this.closing ??= this.shutDown());
  }

  private get installation() {
    return (this.conductor ?? this.profiler)?.installation;
  }

  private async announce(): Promise<void> {
    const { conductor } = this;
    if (this.phase.state !== 'running' || this.closing || conductor?.held) return;
    await conductor?.announce().catch((error: unknown) => this.lose(error));
  }

  private inFrame<T>(
    depth: number,
    ask: (conductor: Conductor, frame: HeldFrame, until: (signal?: AbortSignal) => AbortSignal) => Promise<T>,
  ): Promise<T> {
    return this.whileHeld((conductor, { frames, leaving }) => {
      const frame = frames[depth];
      if (!frame) throw new UserError(NOT_CAPTURED);
      return ask(conductor, frame, (signal) => AbortSignal.any([leaving.signal, ...(signal ? [signal] : [])]));
    });
  }

  private whileHeld<T>(ask: (conductor: Conductor, held: Held) => Promise<T>): Promise<T> {
    const { conductor } = this;
    const held = conductor?.held;
    return inTurn(this.channel, async () => {
      if (!conductor || !held || held.leaving.signal.aborted) throw new UserError('The call is not stopped.');
      this.idleLimit.stop();
      try {
        return await ask(conductor, held);
      } finally {
        if (conductor.held) this.idleLimit.restart();
      }
    });
  }

  /** The target waits for this job, so if anything but a cancel makes it fail, the run cannot go on. */
  private inBackground(job: () => Promise<void> | undefined): void {
    const { channel } = this;
    inTurn(this.channel, async () => job())
      .catch((error: unknown) => (channel.isCancelled ? channel.leave(undefined) : this.lose(error)))
      .catch((error: unknown) => this.lose(error));
  }

  /** A cancel that finds the target in a conversation, but not stopped, ends the statement at the end of that. */
  private cancelStop(): void {
    this.idleLimit.stop();
    const leave = this.conductor?.release('cancel');
    if (!leave) return this.channel.cancelOnLeaving();
    this.events.emit('released', this.target.pid);
    this.inBackground(leave);
  }

  private lose(error: unknown): void {
    if (this.closing) return;
    this.lostBecause = messageOf(error);
    if (this.phase.state === 'running') void this.close();
  }

  private async shutDown(): Promise<void> {
    const { phase } = this;
    this.idleLimit.stop();
    this.conductor?.release('cancel');
    this.channel.close();
    await Promise.all(['run' in phase && phase.run.stop(), this.signals.close()]);
    // The launch may be waiting for a lock.
    if (phase.state === 'new' && this.installation) await cancelBackend(this.client);
    const outcome = phase.state === 'running' ? await phase.outcome : undefined;
    // In commit mode the helpers are committed, and the server removes them only some time after the connection ends.
    if ('run' in phase) await this.client.query('DISCARD TEMP').catch(() => undefined);
    await this.client.end();
    if (outcome && this.profiler) this.events.emit('measured', this.profiler.finish());
    if (outcome) this.events.emit('ended', this.asUserKnowsIt(outcome));
  }

  private asUserKnowsIt(outcome: Outcome): Outcome {
    if (this.lostBecause && outcome.status !== 'finished') return { status: 'disconnected', reason: this.lostBecause };
    if (outcome.status !== 'failed' || !this.installation) return outcome;
    return { ...outcome, error: this.installation.restore(outcome.error) };
  }
}

/** An error that strikes while a statement is made ready, a cancel for one, is that statement's. */
function failStatement(error: unknown): never {
  if (!(error instanceof ServerRefusal)) throw error;
  throw Object.assign(new pg.DatabaseError(error.report.message, 0, 'error'), error.cause);
}

const NOT_CAPTURED =
  `This frame's variables were not kept: after ${FREE_CAPTURES} calls, a routine keeps them only while a stop is ` +
  'expected in what it calls. Step out to see them.';
