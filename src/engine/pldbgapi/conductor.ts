/**
 * Decides what each of a target's stops is for. Most are silent: the entry of a caller, a condition that is false, a
 * step that the server has not forgotten, or a breakpoint that is no longer wanted and is only now worth dropping.
 */
import type { HitCounts } from '../client-side/qualifiers';
import type { Resume, Stop } from '../engine';
import { CallStack, type Call } from './call-stack';
import type { Expressions } from './expressions';
import { HeldStop } from './held-stop';
import { keyOf, type Plan } from './plan';
import { ENTRY, type Move, type Point, type Proxy } from './proxy';
import type { Routines } from './routines';
import type { Types } from './types';

/** What all of an engine's targets share. */
export interface Services {
  routines: Routines;
  types: Types;
  expressions: Expressions;
  hits: HitCounts;
  plan(): Promise<Plan>;
  warnOnce(message: string): void;
}

/** What differs between a launched target and a caught one. */
export interface Handling {
  /** The points that can stop it. The conductor keeps this up to date. */
  armed: Set<string>;
  /** Beyond the plan's points. */
  alsoWanted(plan: Plan, calls: Call[]): Point[];
  arm(point: Point): Promise<boolean>;
  /** It keeps stopping at a point that is not wanted, and cannot be dropped. */
  onStuck?(): void;
  /** Comes before all else at each stop. True if the stop is between statements, in code of ours. */
  isAtGate(): boolean | Promise<boolean>;
  log(breakpointId: number, text: string): void;
  /** Settles when the user goes on. */
  hold(stop: Stop, held: HeldStop): Promise<Resume>;
}

type Motion =
  | { kind: 'running' }
  | { kind: 'anywhere'; reason: 'entry' | 'step'; points: Point[] }
  /** The step ends in any of these calls. */
  | { kind: 'returning'; ids: number[]; points: Point[] };

const MAX_UNWANTED_STOPS = 10;

export class Conductor {
  private readonly stack: CallStack;
  private motion: Motion = { kind: 'running' };
  /** Calls that were under way at the first stop may have begun before their entries were armed. */
  private hasStopped = false;
  private unwantedStops = 0;

  constructor(
    private readonly proxy: Proxy,
    private readonly services: Services,
    private readonly handling: Handling,
  ) {
    this.stack = new CallStack(services.routines);
  }

  stopAtNextStatement(): void {
    this.motion = { kind: 'anywhere', reason: 'entry', points: [] };
  }

  /** The target's statement has ended, and its calls with it. */
  forgetCalls({ keepStepping }: { keepStepping: boolean }): void {
    this.stack.calls = [];
    const { motion } = this;
    this.motion = motion.kind === 'anywhere' && keepStepping ? { ...motion, points: [] } : { kind: 'running' };
  }

  /** Whether the target has to stop before it runs anything more. */
  async hasOrders(): Promise<boolean> {
    return this.motion.kind === 'anywhere' || (await this.missing()).length > 0;
  }

  /** Ends only by rejecting, once the proxy or the target has gone. */
  async drive(first: Point): Promise<never> {
    for (let at = first; ;) {
      const move = (await this.handling.isAtGate()) ? this.leaveGate() : await this.serve(at);
      this.hasStopped = true;
      for (const point of await this.missing()) {
        if (await this.handling.arm(point)) this.handling.armed.add(keyOf(point));
      }
      at = await this.proxy.move(move);
    }
  }

  private leaveGate(): Move {
    return this.motion.kind === 'anywhere' ? 'step_into' : 'continue';
  }

  private async serve(at: Point): Promise<Move> {
    const { stack, handling, services } = this;
    const { places } = await services.plan();
    const here = places.filter(({ oid, line }) => oid === at.oid && line === at.line);
    if (here.length === 0 && (await this.canPassUnseen(at))) return this.pass(at);

    const rows = (handling.armed.has(keyOf(at)) ? undefined : stack.afterStep(at)) ?? (await this.proxy.stack());
    await stack.update(rows, (oid) => this.hasStopped && handling.armed.has(keyOf({ oid, line: ENTRY })));
    const top = stack.calls[0] as Call;
    const { routine } = top;
    if (!routine) return this.leaveHidden(top);

    const held = new HeldStop(stack.calls, this.proxy, services.types, services.expressions);
    const isLaterOnLine = top.stopsOnLine > 1 && routine.runsStraight(at.line);
    const reached = here
      .filter(({ breakpoint }) => !isLaterOnLine && (breakpoint.line !== undefined || top.stopsOnLine === 1))
      .map(({ breakpoint }) => breakpoint);
    const site = held.hitSite((id, text) => handling.log(id, text));
    const { breakpointIds, conditionProblem } = await services.hits.decide(reached, site);
    const reason = breakpointIds.length > 0 ? 'breakpoint' : this.reasonIn(top);

    let how: Resume | undefined;
    if (reason) {
      const [frames, variables] = [await held.frames(), await held.variables(0)];
      how = await handling.hold({ reason, breakpointIds, conditionProblem, frames, variables }, held);
    }
    held.end();
    // Only a step shows whether the next stop on this line is a later statement of it, and so no new hit.
    const followsLine = handling.armed.has(keyOf(at)) && routine.runsStraight(at.line);
    top.isStepping = how === 'into' || how === 'over' || followsLine;
    if (how) this.resume(how);
    else await this.dropIfUnwanted(at);
    return how === 'into' ? 'step_into' : top.isStepping ? 'step_over' : 'continue';
  }

  private reasonIn({ id }: Call): 'entry' | 'step' | undefined {
    const { motion } = this;
    if (motion.kind === 'anywhere') return motion.reason;
    return motion.kind === 'returning' && motion.ids.includes(id) ? 'step' : undefined;
  }

  private resume(how: Resume): void {
    const depth = how === 'out' ? 1 : 0;
    const points = how === 'continue' ? [] : this.stack.pointsToReturnTo(depth);
    if (how === 'continue') this.motion = { kind: 'running' };
    else if (how === 'into') this.motion = { kind: 'anywhere', reason: 'step', points };
    else this.motion = { kind: 'returning', ids: this.stack.calls.slice(depth).map(({ id }) => id), points };
  }

  /** A step into code that cannot be shown is a step over it. */
  private async leaveHidden(top: Call): Promise<Move> {
    top.isStepping = false;
    if (this.motion.kind === 'anywhere') {
      const why = 'pldebugger stops only in committed or launched code that your role owns';
      this.services.warnOnce(`Passing over ${top.oid === 0 ? 'a DO block' : top.name}: ${why}.`);
      this.resume('out');
    }
    return this.pass(top);
  }

  /** Whether nothing that we keep depends on the stack at this stop, which saves a request. */
  private async canPassUnseen({ oid }: Point): Promise<boolean> {
    const { motion, stack } = this;
    if (!this.hasStopped || motion.kind === 'anywhere' || (await this.missing()).length > 0) return false;
    return !stack.calls.some((call) => call.oid === oid && (call.isStepping || this.reasonIn(call)));
  }

  private async pass(at: Point): Promise<Move> {
    await this.dropIfUnwanted(at);
    return 'continue';
  }

  private async dropIfUnwanted({ oid, line }: Point): Promise<void> {
    const { armed } = this.handling;
    const wanted = (await this.wanted()).map(keyOf);
    const isEntry = line === (await this.services.routines.withOid(oid))?.entryLine;
    for (const point of [{ oid, line }, ...(isEntry ? [{ oid, line: ENTRY }] : [])]) {
      if (!armed.has(keyOf(point)) || wanted.includes(keyOf(point))) continue;
      if (await this.proxy.dropLocalBreakpoint(point)) armed.delete(keyOf(point));
      else if (++this.unwantedStops > MAX_UNWANTED_STOPS) this.handling.onStuck?.();
    }
  }

  private async wanted(): Promise<Point[]> {
    const plan = await this.services.plan();
    const { motion } = this;
    return [
      ...plan.points,
      ...this.handling.alsoWanted(plan, this.stack.calls),
      ...('points' in motion ? motion.points : []),
    ];
  }

  private async missing(): Promise<Point[]> {
    const points = new Map((await this.wanted()).map((point) => [keyOf(point), point]));
    return [...points.values()].filter((point) => !this.handling.armed.has(keyOf(point)));
  }
}
