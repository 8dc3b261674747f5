import type { Resume, Stop } from '../engine';
import { EVERY_DEPTH } from './orders';
import type { Level } from './stack';

type State =
  | { kind: 'running' }
  | { kind: 'anywhere'; reason: 'entry' | 'pause' | 'step' }
  /** The frames in which the step may end, innermost first. */
  | { kind: 'returning'; frames: Level[] };

/** Where the target is to stop next, breakpoints aside. */
export class Motion {
  private state: State = { kind: 'running' };

  /** Frames at this depth or less must report each statement. */
  get depth(): number {
    const { state } = this;
    return state.kind === 'anywhere' ? EVERY_DEPTH : state.kind === 'running' ? 0 : (state.frames[0]?.depth ?? 0);
  }

  stopAnywhere(reason: 'entry' | 'pause'): void {
    this.state = { kind: 'anywhere', reason };
  }

  resume(how: Resume, stack: Level[]): void {
    if (how === 'into') this.state = { kind: 'anywhere', reason: 'step' };
    else this.state = { kind: 'returning', frames: how === 'continue' ? [] : stack.slice(how === 'out' ? 1 : 0) };
  }

  /** Why the target stops in this frame, if it does. */
  reasonAt({ depth, kept }: Level): Stop['reason'] | undefined {
    const { state } = this;
    if (state.kind !== 'returning') return state.kind === 'anywhere' ? state.reason : undefined;
    const frame = state.frames.find((each) => each.depth === depth);
    if (frame && (!frame.kept || frame.kept.frameId === kept?.frameId)) return 'step';
    // Another call has taken the place of those that were at this depth and beyond.
    state.frames = state.frames.filter((each) => each.depth < depth);
    return undefined;
  }

  /** A statement of the launch has ended, and its frames with it. */
  forgetFrames(): void {
    if (this.state.kind === 'returning') this.state = { kind: 'running' };
  }

  end(): void {
    this.state = { kind: 'running' };
  }
}
