import type { EventEmitter } from 'node:events';
import { toServerMessage } from '../../database/server-message';
import type { Adapt } from '../../database/steps';
import type { Work } from '../../database/work';
import type { Breakpoint } from '../breakpoint';
import { HitCounts } from '../client-side/qualifiers';
import type { EngineEvents, Frame, Resume, Stop, Target } from '../engine';
import { errorReport, type Channel } from './channel';
import { errorModeOf, ErrorStops } from './error-stops';
import { HeldFrame, type LateAssignment } from './held-frame';
import { Inspector } from './inspection';
import { Installation, type Wishes } from './installation';
import { SteppedOver } from './installation/stepped-over';
import { Motion } from './motion';
import { EVERY_DEPTH, Traps } from './orders';
import type { Call, Orders, StopCall } from './protocol';
import { rewrite } from './rewrite';
import type { ErrorMode } from './rewritten';
import type { Runner } from './runner';
import type { TargetSession } from './session';
import type { Signals } from './signals';
import { nameOf, readStack, type Level } from './stack';

const CONDITION_LIMIT = { timeoutMs: 2000 };

export interface Held {
  stack: Level[];
  /** Beside `stack`. */
  frames: (HeldFrame | undefined)[];
  /** Aborted when the stop is left. */
  leaving: AbortController;
}

/** Decides, for each call from the target, whether it stops or under which orders it goes on. */
export class Conductor {
  readonly inspector: Inspector;
  readonly installation: Installation;
  readonly motion = new Motion();
  held?: Held;

  private readonly run: Runner = (sql, options) => this.channel.run(sql, options);
  private readonly errorStops = new ErrorStops(this.run);
  private readonly hitCounts = new HitCounts();
  private readonly late: LateAssignment[] = [];
  private breakpoints: Breakpoint[] = [];
  private traps = new Traps([], []);
  /** What was wished for at the last installation. */
  private installedFor = '';
  /** Lowered only to none, and between statements: rewriting again resets what PL/pgSQL keeps for each expression. */
  private installedErrors: ErrorMode = 'none';
  private installs = 0;
  private published = { text: '', epoch: 0 };

  constructor(
    private readonly channel: Channel,
    private readonly signals: Signals,
    private readonly target: Target,
    private readonly events: EventEmitter<EngineEvents>,
    options: { key: number; transaction: Work['transaction'] },
  ) {
    this.inspector = new Inspector(this.run);
    const omissions = new SteppedOver((message) => events.emit('warning', message));
    this.installation = new Installation({ ...options, rewrite, omissions });
  }

  setBreakpoints(breakpoints: Breakpoint[]): void {
    this.breakpoints = [...breakpoints];
    this.traps = new Traps(this.breakpoints, this.installation.all());
  }

  /** Tells a running target that its orders may have changed. */
  async announce(): Promise<void> {
    this.publish();
    await this.signals.flush();
  }

  /** Before each statement of the launch. */
  async prepare(statement: string, session: TargetSession): ReturnType<Adapt> {
    this.channel.checkIdle();
    this.motion.forgetFrames();
    if (errorModeOf(this.breakpoints) === 'none') this.installedErrors = 'none';
    this.reportLost(this.late.splice(0));
    let ready = session.mayHaveToComeFirst(statement) ? undefined : session.makeReady();
    await ready;
    const run: Runner = (sql, options) => (ready ??= session.makeReady()).then(() => this.run(sql, options));
    const wishes = this.wishes();
    const text = await this.installation.prepare(run, statement, wishes);
    this.noteInstalled(wishes);
    await this.announce();
    // Stop may have come meanwhile, and its cancel have found nothing running.
    this.channel.checkIdle();
    return { text, originalOffset: (offset) => this.installation.originalOffset(offset) };
  }

  async answer(call: Call): Promise<void> {
    if (call.installs < this.installs) this.installedFor = '';
    if (call.kind === 'ask') return this.leave();
    const stack = readStack(call, this.installation);
    const [innermost] = stack as [Level];
    const holding = { channel: this.channel, innermost, atError: call.error !== null, late: this.late };
    const frames = stack.map((level) => HeldFrame.of(level, holding));
    const top = frames[0] as HeldFrame;

    const cause = call.error ? await this.causeAtError(call, stack) : await this.causeAtStatement(top, innermost);
    if (!cause) return this.leave(top);
    const described: Frame[] = [];
    for (const [index, level] of stack.entries()) described.push(await this.describe(level, frames[index]));
    const variables = await this.inspector.variables(top);
    if (this.channel.isCancelled || this.channel.isClosed) return this.channel.leave(undefined);
    this.motion.end();
    this.held = { stack, frames, leaving: new AbortController() };
    this.events.emit('stopped', this.target, { ...cause, frames: described, variables });
  }

  /** Takes the stop at once, and gives the work of leaving it, which must wait for what is being asked of it. */
  release(how: Resume | 'cancel'): (() => Promise<void>) | undefined {
    const { held } = this;
    if (!held) return undefined;
    this.held = undefined;
    held.leaving.abort();
    if (how === 'cancel') return () => this.channel.leave(undefined);
    this.motion.resume(how, held.stack);
    const top = held.frames[0] as HeldFrame;
    return async () =>
      this.leave(top, how === 'into' && !top.readOnly ? await this.inspector.dynamicText(top) : undefined);
  }

  private async causeAtError({ error: fields }: StopCall, stack: Level[]) {
    const error = fields && this.installation.restore(toServerMessage(errorReport(fields)));
    const verdict = error && (await this.errorStops.judge(error, stack, this.breakpoints));
    return verdict ? { reason: 'exception' as const, error, ...verdict } : undefined;
  }

  private async causeAtStatement(
    top: HeldFrame,
    level: Level,
  ): Promise<Omit<Stop, 'frames' | 'variables'> | undefined> {
    if (this.late.length > 0) this.reportLost(await top.makeLateAssignments());
    const hit = await this.hitCounts.decide(this.traps.at(top.code, top.site), {
      test: (condition) => this.inspector.test(top, condition, CONDITION_LIMIT),
      print: (expression) => this.inspector.print(top, expression, CONDITION_LIMIT),
      log: (id, text) => this.events.emit('log', this.target.pid, id, text),
    });
    const reason = hit.breakpointIds.length > 0 ? 'breakpoint' : this.motion.reasonAt(level);
    return reason && { reason, ...hit };
  }

  private async describe(level: Level, frame: HeldFrame | undefined): Promise<Frame> {
    const { place, kept, depth } = level;
    if (!place) return { visible: false, name: nameOf(level) ?? 'DO' };
    return {
      visible: true,
      id: kept?.frameId ?? -depth,
      routine: place.code.original.routine,
      line: place.line,
      arguments: frame ? await this.inspector.arguments(frame) : [],
      rowCount: kept?.rowCount ?? 0,
    };
  }

  private async leave(top?: HeldFrame, dynamicSql?: string): Promise<void> {
    await top?.dropBigValues();
    for (let more = dynamicSql; more !== undefined || this.wishesChanged; more = undefined) {
      const wishes = this.wishes();
      if (await this.installation.update(this.run, wishes, more)) this.installs++;
      this.noteInstalled(wishes);
    }
    await this.channel.leave(this.publish());
  }

  private wishes(): Wishes {
    const patterns = this.breakpoints.flatMap((each) => ('routine' in each ? each.routine : []));
    const routines = [...new Map(patterns.map((pattern) => [JSON.stringify(pattern), pattern])).values()];
    return { routines, errors: errorModeOf(this.breakpoints, this.installedErrors) };
  }

  private get wishesChanged(): boolean {
    return JSON.stringify(this.wishes()) !== this.installedFor;
  }

  private noteInstalled(wishes: Wishes): void {
    this.installedErrors = wishes.errors;
    this.installedFor = JSON.stringify(wishes);
    this.setBreakpoints(this.breakpoints);
  }

  /** Sets the locks that the next message is to leave held, and gives the orders. */
  private publish(): string {
    const depth = Math.max(this.motion.depth, ...this.late.map((assignment) => assignment.depth));
    const mayStopAnywhere = depth === EVERY_DEPTH || errorModeOf(this.breakpoints) !== 'none';
    const orders: Orders = {
      depth,
      sites: this.traps.sites(),
      calm: mayStopAnywhere ? [] : this.traps.calm(),
      installs: this.installs,
    };
    // To install for a new breakpoint, the target must first call.
    const mustCall = this.wishesChanged;
    const text = JSON.stringify([orders, mustCall]);
    if (text !== this.published.text) this.published = { text, epoch: this.published.epoch + 1 };
    const { epoch } = this.published;
    this.signals.hold([epoch, ...(depth > 0 || mustCall ? [] : this.traps.quietLocks())]);
    return JSON.stringify({ ...orders, epoch });
  }

  private reportLost(assignments: LateAssignment[]): void {
    for (const { slot } of assignments) {
      const { name } = slot.variable;
      this.events.emit('warning', `The new value of ${name} was never used: its routine ran no further statement.`);
    }
  }
}
