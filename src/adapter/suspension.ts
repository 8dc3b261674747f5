import type { Engine, Stop } from '../engine/engine';
import type { SourceMap } from '../sources/source-map';
import { errors } from './errors';
import { Handles } from './handles';
import { StackFrame } from './stack-frame';
import type { Container } from './variables/variables-view';

/** One stop of one backend. It owns every frame and handle made for that stop, so a resume drops them all. */
export class Suspension {
  readonly frames: StackFrame[];
  readonly containers = new Handles<Container>();
  private over = false;

  constructor(
    private readonly engine: Engine,
    readonly sources: SourceMap,
    readonly pid: number,
    readonly stop: Stop,
  ) {
    this.frames = stop.frames.map(
      (frame, depth) => new StackFrame(this, depth, frame, depth === 0 ? stop.variables : undefined),
    );
    const { statement } = stop;
    if (statement?.trim()) this.frames.push(StackFrame.ofStatement(this, this.frames.length, statement));
  }

  /** Any question restarts the clock that `maxPause` is measured on. */
  async keepHolding(): Promise<void> {
    await this.ask((engine, pid) => engine.source(pid, 0));
  }

  end(): void {
    this.over = true;
  }

  /** Asks the engine about this stop. Once it is over, a depth or a path would mean something else. */
  async ask<T>(question: (engine: Engine, pid: number) => Promise<T>): Promise<T> {
    if (this.over) throw errors.notStopped();
    try {
      return await question(this.engine, this.pid);
    } catch (error) {
      throw this.over ? errors.notStopped() : error;
    }
  }
}
