import { setImmediate } from 'node:timers/promises';
import type pg from 'pg';
import { connect } from '../database/connect';
import type { ConnectionOptions } from '../database/connection-options';
import type { Outcome } from '../database/work';
import type { Engine } from '../engine/engine';
import { openEngine } from '../engine/open';
import type { Client } from './client';
import { DebugConsole } from './console/debug-console';
import { exitCodeOf } from './console/message-text';
import type { Place } from './dialect';
import { errors, messageOf } from './errors';
import type { LaunchArguments } from './launch-arguments';
import { offsetInText, placeInScript, planLaunch, type LaunchPlan } from './launch-plan';
import { SourceMap } from './sources/source-map';
import { Threads } from './threads';

export interface RunOptions {
  attributes: LaunchArguments;
  resolveConnection(spec: string | undefined): Promise<ConnectionOptions>;
  client: Client;
  /** Which kind of breakpoint the engine's ids stand for. */
  describeHit(engineIds: number[]): Hit;
  /** Gives up a launch that is still waiting, say for a lock. */
  signal: AbortSignal;
}

export interface Hit {
  reason: 'breakpoint' | 'function breakpoint';
  hitBreakpointIds: number[];
}

type Phase = { state: 'ready' } | { state: 'started' } | { state: 'over'; done: Promise<void> };

/** One execution of a launch configuration, with its connections. A restart makes a new one. */
export class Run {
  readonly threads: Threads;
  private readonly console: DebugConsole;
  private phase: Phase = { state: 'ready' };

  /** Connects and checks the work. Leaves no connection open if it fails. */
  static async open(options: RunOptions): Promise<Run> {
    const { attributes, signal } = options;
    const plan = await planLaunch(attributes);
    const connection = await options.resolveConnection(attributes.connection);
    // The engine's connections are busy while the target runs, so the catalog is read through another.
    const catalog = await connect(connection);
    let engine: Engine | undefined;
    const abandon = async () => void (await Promise.allSettled([engine?.close(), catalog.end()]));
    const onAbort = () => void abandon();
    signal.addEventListener('abort', onAbort);
    try {
      signal.throwIfAborted();
      engine = await openEngine({ connection, engine: attributes.engine, request: 'launch' });
      signal.throwIfAborted();
      const { cwd, globs, launched } = plan;
      const serverSources = attributes.serverSources ?? 'reference';
      const sources = await SourceMap.open({ cwd, globs, catalog, serverSources, launched });
      const run = new Run(engine, sources, catalog, plan, options);
      const stopOnEntry = run.debugs && attributes.stopOnEntry === true;
      const target = await engine.launch(plan.work, { stopOnEntry });
      signal.throwIfAborted();
      run.threads.add(target);
      if (plan.warning) run.console.warning(plan.warning);
      engine.events.on('ended', (outcome) => void run.end(() => run.report(outcome)));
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
    readonly plan: LaunchPlan,
    private readonly options: RunOptions,
  ) {
    this.console = new DebugConsole(options.client);
    this.threads = new Threads(engine, sources, options.client);
    engine.events.on('notice', (_pid, notice) => this.console.notice(notice));
    engine.events.on('result', (result) => this.console.result(result));
    engine.events.on('stopped', (target, stop) => {
      if (this.isOver) return;
      this.threads.suspend(target, stop, stop.reason === 'breakpoint' ? options.describeHit(stop.breakpointIds) : {});
    });
  }

  /** False under "Run Without Debugging". */
  get debugs(): boolean {
    return this.options.attributes.noDebug !== true;
  }

  get isOver(): boolean {
    return this.phase.state === 'over';
  }

  start(): void {
    if (this.phase.state !== 'ready') return;
    this.phase = { state: 'started' };
    this.engine.start().catch((error) => {
      void this.end(() => this.report({ status: 'disconnected', reason: messageOf(error) }));
    });
  }

  /** A pause is answered before it takes effect, so a failure can only be printed. */
  pause(threadId: number): void {
    if (!this.engine.capabilities.pause) throw errors.unsupportedByEngine(this.engine.name, 'pause a running call');
    if (!this.debugs) return;
    this.threads.pause(threadId).catch((error) => {
      if (!this.isOver) this.console.warning(`Could not pause: ${messageOf(error)}`);
    });
  }

  /** Ends the run at the user's wish, and tells the client that it has ended. */
  stop(): Promise<void> {
    return this.end(async () => this.report(await this.closeEngine()));
  }

  /** Ends the run without ending the debug session, and lets go of the server. */
  async discard(): Promise<void> {
    await this.end(async () => this.console.outcome(await this.closeEngine(), this.plan.work.transaction));
    await this.catalog.end();
  }

  /** Whoever comes first decides how the run ends. The others wait for it. */
  private end(how: () => Promise<void>): Promise<void> {
    if (this.phase.state !== 'over') {
      this.threads.removeAll();
      this.phase = { state: 'over', done: Promise.resolve().then(how) };
    }
    return this.phase.done;
  }

  /** The work may finish, and commit, before the request to stop reaches it. Only the engine knows. */
  private async closeEngine(): Promise<Outcome> {
    let outcome: Outcome = { status: 'stopped' };
    this.engine.events.once('ended', (actual) => (outcome = actual));
    await this.engine.close();
    // An engine reports the end right after it has closed, and not at all if nothing was started.
    await setImmediate();
    return outcome;
  }

  private async report(outcome: Outcome): Promise<void> {
    this.console.outcome(outcome, this.plan.work.transaction, await this.placeOfError(outcome));
    await this.engine.close();
    this.options.client.notify('exited', { exitCode: exitCodeOf(outcome) });
    this.options.client.notify('terminated');
  }

  private async placeOfError(outcome: Outcome): Promise<Place | undefined> {
    if (outcome.status !== 'failed') return undefined;
    const offset = outcome.scriptOffset === undefined ? undefined : offsetInText(this.plan, outcome.scriptOffset);
    // The error is worth showing even if its place cannot be found.
    const inRoutine = await this.sources.locateError(outcome.error, offset).catch(() => undefined);
    return inRoutine ?? (offset === undefined ? undefined : placeInScript(this.plan, offset));
  }
}
