/**
 * What counted code, its helpers and the client agree on. The code leaves a mark wherever it comes to something, as one
 * 64-bit event: the clock in microseconds, then the depth of the frame, then the mark's number. The first two wrap.
 */
import type { Original } from '../../sites';

export const NUMBER_BITS = 20;
export const DEPTH_BITS = 9;
export const CLOCK_BITS = 64 - DEPTH_BITS - NUMBER_BITS;
/** How many events the target keeps before it sends them. A power of two. */
export const RING_SIZE = 64;

/** The marks that belong to no body. */
export const FixedMark = {
  /** The frame returns. */
  leave: 0,
  /** The time until the next event goes to sending. */
  sending: 1,
  /** Nothing is running. */
  idle: 2,
  /** Nothing is done until the next event, so the time between them is the cost of a mark. */
  calibration: 3,
};

export interface Mark {
  /**
   * - `enter`: a call begins, and with it the outermost block.
   * - `begin`: the statement begins.
   * - `return`: it begins, and returns at once.
   * - `head`: a round is over, and the loop runs its condition or query.
   * - `arm`: it takes an arm that has no statement.
   */
  kind: 'enter' | 'begin' | 'return' | 'head' | 'arm';
  original: Original;
  /** An index of `countedStatements`. */
  statement: number;
  arm?: number;
}

const FIRST_NUMBER = Object.keys(FixedMark).length;

/** The marks of every body that a run has rewritten. */
export class Marks {
  private readonly marks: Mark[] = [];

  get isFull(): boolean {
    return FIRST_NUMBER + this.marks.length > 2 ** NUMBER_BITS;
  }

  /** Gives its number. */
  add(mark: Mark): number {
    return FIRST_NUMBER + this.marks.push(mark) - 1;
  }

  byNumber(number: number): Mark | undefined {
    return this.marks[number - FIRST_NUMBER];
  }
}
