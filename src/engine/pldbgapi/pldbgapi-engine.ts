import { EventEmitter } from 'node:events';
import type pg from 'pg';
import type { ConnectionOptions } from '../../database/connection-options';
import { setTimeouts } from '../../database/timeouts';
import type { Outcome, Work } from '../../database/work';
import { messageOf, UserError } from '../../language/user-error';
import type { Breakpoint } from '../breakpoint';
import { capabilities, unsupported } from '../capabilities';
import { IdleLimit } from '../client-side/idle-limit';
import { HitCounts } from '../client-side/qualifiers';
import { withConnectionPair } from '../connections';
import type { Engine, EngineEvents, FrameSource, Resume, SessionFilter, Stop, Target } from '../engine';
import { ObstacleError } from '../obstacles/obstacle';
import type { Value, ValuePath, Variable } from '../value';
import { Expressions } from './expressions';
import type { HeldStop } from './held-stop';
import type { Host } from './host';
import { Launch } from './launch';
import { Listener } from './listener';
import { inspectPldebugger, type Pldebugger } from './obstacles';
import { EMPTY_PLAN, makePlan, type LineBreakpoint } from './plan';
import { PASS_STRAY_BYTES } from './proxy';
import { Routines } from './routines';
import { Types } from './types';

const ATTACH_PAUSE_SECONDS = 600;

interface Holding {
  pid: number;
  stop: HeldStop;
  idleLimit: IdleLimit;
  resume(how: Resume): void;
}

/** Drives the stock pldebugger, which pgAdmin uses. It holds one backend at a time. */
export class PldbgapiEngine implements Engine {
  readonly name = 'pldbgapi';
  readonly capabilities = capabilities.pldbgapi;
  readonly events = new EventEmitter<EngineEvents>();

  private readonly host: Host;
  private readonly warnings = new Set<string>();
  private work?: Launch | Listener;
  private isStarted = false;
  private breakpoints: LineBreakpoint[] = [];
  private plan = Promise.resolve(EMPTY_PLAN);
  private holding?: Holding;
  /** Why we ended the work, if the user did not. */
  private cutShort?: Outcome;
  private closing?: Promise<void>;

  static open(connection: ConnectionOptions, maxPauseSeconds?: number): Promise<PldbgapiEngine> {
    return withConnectionPair(connection, async (main, side) => {
      const found = await inspectPldebugger(main, side);
      if (!found.usable) throw new ObstacleError(found);
      await Promise.all([main.end(), setTimeouts(side)]);
      await side.query(PASS_STRAY_BYTES);
      return new PldbgapiEngine(connection, side, found, maxPauseSeconds);
    });
  }

  private constructor(
    connection: ConnectionOptions,
    side: pg.Client,
    readonly installation: Pldebugger & { usable: true },
    private readonly maxPauseSeconds: number | undefined,
  ) {
    const warnOnce = (message: string) => this.warnOnce(message);
    this.host = {
      connection,
      side,
      warnOnce,
      schema: installation.schema,
      events: this.events,
      routines: new Routines(side),
      types: new Types(side),
      expressions: new Expressions(side, warnOnce),
      hits: new HitCounts(),
      plan: () => this.plan,
      replan: () => this.replan(),
      hasBreakpoints: () => this.breakpoints.length > 0,
      hold: (target, stop, held) => this.hold(target, stop, held),
      lose: (error) => this.lose(error),
    };
    side.on('error', (error) => this.lose(error));
  }

  async launch(work: Work, { stopOnEntry }: { stopOnEntry: boolean }): Promise<Target> {
    if (this.closing) throw new UserError('The launch was cancelled.');
    if (this.installation.cannotLaunch) throw new ObstacleError(this.installation.cannotLaunch);
    this.work = new Launch(this.host);
    return this.work.prepare(work, stopOnEntry);
  }

  attach({ pid, user, applicationName, maxSessions = 1 }: SessionFilter): Promise<{ warnings: string[] }> {
    const { cannotAttach } = this.installation;
    if (cannotAttach) return Promise.reject(new ObstacleError(cannotAttach));
    if ((user ?? applicationName) !== undefined) return Promise.reject(unsupported(this.name, 'sessionFilters'));
    if (maxSessions > 1) return Promise.reject(unsupported(this.name, 'manySessions'));
    this.work = new Listener(this.host, pid);
    return Promise.resolve({ warnings: [] });
  }

  async start(): Promise<void> {
    const { work } = this;
    if (!work) throw new Error('There is nothing to start');
    if (this.closing) return;
    this.isStarted = true;
    if (work instanceof Launch) return void work.start().then(() => this.close());
    await this.replan();
    await work.start();
  }

  async setBreakpoints(breakpoints: Breakpoint[]): Promise<void> {
    const before = new Set(this.breakpoints.map(({ id }) => id));
    this.breakpoints = breakpoints.filter((breakpoint) => 'routine' in breakpoint);
    if (!this.isStarted || this.closing) return;
    const { work } = this;
    if (work instanceof Launch && work.isRunning && this.breakpoints.some(({ id }) => !before.has(id))) {
      this.warnOnce(unsupported(this.name, 'breakpointsWhileRunning').message);
    }
    await this.replan();
    if (work instanceof Listener) await work.rearm();
  }

  resume(pid: number, how: Resume): void {
    if (this.holding?.pid === pid) this.letGo()?.resume(how);
  }

  pause(): Promise<void> {
    return Promise.reject(unsupported(this.name, 'pause'));
  }

  async variables(pid: number, frame: number): Promise<Variable[]> {
    return this.stopOf(pid).variables(frame);
  }

  async children(pid: number, frame: number, path: ValuePath, range: { start: number; count: number }) {
    return this.stopOf(pid).children(frame, path, range);
  }

  async setValue(pid: number, frame: number, path: ValuePath, expression: string): Promise<Value> {
    return this.stopOf(pid).setValue(frame, path, expression);
  }

  async valueText(pid: number, frame: number, path: ValuePath): Promise<string | null> {
    return (await this.stopOf(pid).valueAt(frame, path)).text;
  }

  evaluate(): Promise<never> {
    return Promise.reject(unsupported(this.name, 'evaluate'));
  }

  execute(): Promise<never> {
    return this.evaluate();
  }

  explain(): Promise<never> {
    return this.evaluate();
  }

  source(pid: number, frame: number): Promise<FrameSource> {
    return Promise.resolve().then(() => this.stopOf(pid).source(frame));
  }

  close(): Promise<void> {
    return (this.closing ??= this.shutDown());
  }

  private async replan(): Promise<void> {
    this.plan = makePlan(this.breakpoints, this.host.routines);
    for (const signature of (await this.plan).forbidden) {
      this.warnOnce(
        `Breakpoints in ${signature} are ignored: pldebugger is for a routine's owner or a superuser. Connect as one, or use the native engine.`,
      );
    }
  }

  private hold(target: Target, stop: Stop, held: HeldStop): Promise<Resume> {
    return new Promise((resume) => {
      if (this.closing) return;
      const { pid } = target;
      const seconds = this.maxPauseSeconds ?? (this.work instanceof Listener ? ATTACH_PAUSE_SECONDS : 0);
      const idleLimit = new IdleLimit(seconds, (left) => {
        this.events.emit('expiring', pid, left);
        if (left === 0) this.expire();
      });
      this.holding = { pid, stop: held, idleLimit, resume };
      idleLimit.restart();
      this.events.emit('stopped', target, stop);
    });
  }

  private letGo(): Holding | undefined {
    const { holding } = this;
    this.holding = undefined;
    holding?.idleLimit.stop();
    holding?.stop.end();
    return holding;
  }

  private expire(): void {
    this.letGo();
    if (this.work instanceof Listener) return void this.work.release();
    const error = {
      severity: 'ERROR',
      sqlstate: '57014',
      message: 'canceling statement because it was held for too long',
    };
    this.cutShort = { status: 'failed', error };
    void this.close();
  }

  private stopOf(pid: number): HeldStop {
    if (this.holding?.pid !== pid) throw new UserError(`Backend ${pid} is not stopped.`);
    this.holding.idleLimit.restart();
    return this.holding.stop;
  }

  private warnOnce(message: string): void {
    if (this.warnings.has(message)) return;
    this.warnings.add(message);
    this.events.emit('warning', message);
  }

  private lose(error: unknown): void {
    if (this.closing) return;
    this.cutShort = { status: 'disconnected', reason: messageOf(error) };
    void this.close();
  }

  private async shutDown(): Promise<void> {
    this.letGo();
    const { work } = this;
    if (work instanceof Listener) await work.close();
    const outcome: Outcome = (work instanceof Launch ? await work.close() : undefined) ?? { status: 'stopped' };
    await this.host.side.end();
    if (this.isStarted) this.events.emit('ended', outcome.status === 'stopped' ? (this.cutShort ?? outcome) : outcome);
  }
}
