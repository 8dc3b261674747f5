import type pg from 'pg';
import { connect } from '../database/connect';
import type { ConnectionOptions } from '../database/connection-options';
import { setTimeouts } from '../database/timeouts';
import type { Outcome } from '../database/work';
import { unsupported } from '../engine/capabilities';
import type { Engine } from '../engine/engine';
import { openEngine } from '../engine/open';
import { messageOf } from '../language/user-error';
import { SourceMap } from '../sources/source-map';
import { BlockingWatch } from './blocking';
import type { Breakpoints } from './breakpoints/breakpoints';
import type { Watchable } from './breakpoints/data-breakpoint';
import type { Client } from './client';
import { expiryText } from './console/attach-text';
import { DebugConsole } from './console/debug-console';
import { choiceText, exitCodeOf } from './console/message-text';
import { errors } from './errors';
import type { Configuration } from './launch-arguments';
import type { LaunchPlan } from './launch-plan';
import { AttachMode } from './modes/attach-mode';
import { LaunchMode } from './modes/launch-mode';
import type { Mode } from './modes/mode';
import { ProfilingMode } from './modes/profiling-mode';
import { ProfileEvents } from './profile-events';
import { Threads } from './threads';

const POLL_INTERVAL_MS = 500;

export interface RunOptions {
  configuration: Configuration;
  plan?: LaunchPlan;
  resolveConnection(spec: string | undefined): Promise<ConnectionOptions>;
  client: Client;
  breakpoints: Breakpoints;
  /** Gives up a launch that is still waiting, say for a lock. */
  signal: AbortSignal;
}

type Phase = { state: 'ready' } | { state: 'started' } | { state: 'over'; done: Promise<void> };

/** One execution of a launch or attach configuration, with its connections. A restart makes a new one. */
export class Run {
  readonly threads: Threads;
  readonly console: DebugConsole;
  readonly breakpoints: Breakpoints;
  /** By `dataId`, while their calls last. */
  readonly watchables = new Map<string, Watchable>();
  private readonly blocking: BlockingWatch;
  private readonly profiles: ProfileEvents;
  private nextPoll?: NodeJS.Timeout;
  private phase: Phase = { state: 'ready' };

  /** Connects and checks the work. Leaves no connection open if it fails. */
  static async open(options: RunOptions): Promise<Run> {
    const { configuration, signal } = options;
    const { request, attributes } = configuration;
    const mode = await planMode(options);
    const connection = await options.resolveConnection(attributes.connection);
    // The engine's connections are busy while the target runs, so the catalog is read through another.
    const catalog = await connect(connection);
    let engine: Engine | undefined;
    const abandon = async () => void (await Promise.allSettled([engine?.close(), catalog.end()]));
    const onAbort = () => void abandon();
    signal.addEventListener('abort', onAbort);
    try {
      signal.throwIfAborted();
      engine = await openEngine({
        connection,
        engine: attributes.engine,
        request,
        maxPauseSeconds: attributes.maxPause,
        onChoice: (choice) => new DebugConsole(options.client).info(choiceText(choice)),
      });
      // Only now: the engine refuses a pooler that would pass these settings on to its other clients.
      await setTimeouts(catalog);
      signal.throwIfAborted();
      const { cwd, globs, launched } = mode.scope;
      const serverSources = attributes.serverSources ?? 'reference';
      const sources = await SourceMap.open({ cwd, globs, catalog, serverSources, launched });
      const run = new Run(engine, sources, catalog, mode, options);
      await mode.prepare(run);
      signal.throwIfAborted();
      engine.events.on('ended', (outcome) => void run.end(() => run.report(outcome)));
      catalog.on('error', (error) => run.lose(messageOf(error)));
      return run;
    } catch (error) {
      await abandon();
      throw signal.aborted ? errors.launchCancelled() : error;
    } finally {
      signal.removeEventListener('abort', onAbort);
    }
  }

  private constructor(
    readonly engine: Engine,
    readonly sources: SourceMap,
    readonly catalog: pg.Client,
    readonly mode: Mode,
    private readonly options: RunOptions,
  ) {
    this.console = new DebugConsole(options.client);
    this.breakpoints = options.breakpoints;
    this.threads = new Threads(engine, sources, options.client, () => this.announce());
    this.blocking = new BlockingWatch(catalog, this.threads, this.console);
    this.profiles = new ProfileEvents(sources, this.console);
    const { events } = engine;
    events.on('measured', (measurements) => this.profiles.send(measurements));
    events.on('notice', (pid, notice) => this.console.notice(notice, mode.labelsNotices ? pid : undefined));
    events.on('result', (result) => this.console.result(result));
    events.on('warning', (message) => this.console.warning({ kind: 'other', message }));
    events.on('log', (pid, id, text) => {
      this.console.log(text, mode.labelsNotices ? pid : undefined, this.breakpoints.placeOfLog(id));
    });
    events.on('released', (pid) => {
      this.breakpoints.forgetEndedCalls(this, pid, []);
      mode.onReleased(this, pid);
    });
    events.on('expiring', (pid, seconds) => {
      const message = expiryText(pid, seconds, mode.fateOnExpiry);
      this.console.warning({ kind: seconds > 0 ? 'expiring' : 'expired', message, threadId: pid });
    });
    events.on('stopped', (target, stop) => {
      if (this.isOver) return;
      // A stop that could not be inspected has no frames, though its calls go on.
      if (stop.frames.length > 0) this.breakpoints.forgetEndedCalls(this, target.pid, stop.frames);
      this.console.stop(stop, this.engine.capabilities);
      this.threads.suspend(target, stop, this.breakpoints.describeStop(stop, this));
    });
  }

  get isOver(): boolean {
    return this.phase.state === 'over';
  }

  /** Resolves once the breakpoints are in force. A failure ends the run. */
  async start(): Promise<void> {
    if (this.phase.state !== 'ready') return;
    this.phase = { state: 'started' };
    try {
      await this.engine.start();
    } catch (error) {
      return this.lose(messageOf(error));
    }
    if (this.isOver) return;
    this.mode.onStarted?.(this);
    this.announce();
    this.schedulePoll();
  }

  /** Call when the breakpoints or the held backends may have changed. */
  announce(): void {
    if (this.phase.state === 'started') this.mode.onChange?.(this, this.breakpoints.armed());
  }

  /** A pause is answered before it takes effect, so a failure can only be printed. */
  pause(threadId: number): void {
    if (!this.engine.capabilities.pause) throw unsupported(this.engine.name, 'pause');
    if (this.mode.whyNoStops) return;
    this.threads.pause(threadId).catch((error) => {
      if (!this.isOver) this.console.info(`Could not pause: ${messageOf(error)}`);
    });
  }

  /** Ends the run at the user's wish, and tells the client that it has ended. */
  stop(): Promise<void> {
    return this.end(async () => this.report(await this.closeEngine()));
  }

  /** Ends the run without ending the debug session, and lets go of the server. */
  async discard(): Promise<void> {
    await this.end(async () => this.printEnd(await this.closeEngine()));
    await this.catalog.end();
  }

  /** The server tells nobody of a replaced routine or a waiting session, so we look. */
  private schedulePoll(lastFailure?: string): void {
    if (this.isOver) return;
    this.nextPoll = setTimeout(() => void this.poll(lastFailure), POLL_INTERVAL_MS);
  }

  private async poll(lastFailure: string | undefined): Promise<void> {
    try {
      await this.blocking.poll();
      await this.mode.poll?.(this);
      this.schedulePoll();
    } catch (error) {
      const failure = messageOf(error);
      if (!this.isOver && lastFailure === undefined) {
        this.console.warning({ kind: 'other', message: errors.cannotWatch(failure).message });
      }
      this.schedulePoll(failure);
    }
  }

  /** Without the catalog no breakpoint could be set, so its loss ends the run as the engine's does. */
  private lose(reason: string): void {
    void this.end(async () => {
      const outcome = await this.closeEngine();
      await this.report(outcome.status === 'finished' ? outcome : { status: 'disconnected', reason });
    });
  }

  /** Whoever comes first decides how the run ends. The others wait for it. */
  private end(how: () => Promise<void>): Promise<void> {
    if (this.phase.state !== 'over') {
      this.phase = { state: 'over', done: Promise.resolve().then(how) };
      clearTimeout(this.nextPoll);
      this.threads.removeAll();
    }
    return this.phase.done;
  }

  /** The work may finish, and commit, before the request to stop reaches it. Only the engine knows. */
  private async closeEngine(): Promise<Outcome> {
    let outcome: Outcome = { status: 'stopped' };
    this.engine.events.once('ended', (actual) => (outcome = actual));
    await this.engine.close();
    return outcome;
  }

  private async printEnd(outcome: Outcome): Promise<void> {
    await this.profiles.finish();
    await this.mode.printOutcome(this, outcome);
  }

  private async report(outcome: Outcome): Promise<void> {
    await this.printEnd(outcome);
    await this.engine.close();
    this.options.client.notify('exited', { exitCode: exitCodeOf(outcome) });
    this.options.client.notify('terminated');
  }
}

function planMode({ configuration: { request, attributes }, plan }: RunOptions): Promise<Mode> {
  if (request === 'launch') return LaunchMode.plan(attributes, plan);
  return attributes.profile ? ProfilingMode.plan(attributes) : AttachMode.plan(attributes);
}
