/**
 * What counted code, its helpers and the client agree on. The code leaves a mark wherever it comes to something, as one
 * 64-bit event: the clock in microseconds, then the depth of the frame, then the mark's number. The first two wrap.
 */
import type { Original } from '../../client-side/sites';

export const NUMBER_BITS = 20;
export const DEPTH_BITS = 9;
export const DEPTH_MASK = 2 ** DEPTH_BITS - 1;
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
};

/** The functions that leave a mark. Each has a cost of its own. */
export const HELPERS = ['mark', 'enter', 'leave'] as const;
export type Helper = (typeof HELPERS)[number];

/** Marks with nothing done between them, so that all the time that passes is their cost. One for each helper. */
export const FIRST_CALIBRATION = Object.keys(FixedMark).length;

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

const FIRST_NUMBER = FIRST_CALIBRATION + HELPERS.length;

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

  helperOf(number: number): Helper {
    const kind = this.byNumber(number)?.kind;
    if (kind === 'return' || number === FixedMark.leave) return 'leave';
    return kind === 'enter' ? kind : (HELPERS[number - FIRST_CALIBRATION] ?? 'mark');
  }

  byNumber(number: number): Mark | undefined {
    return this.marks[number - FIRST_NUMBER];
  }
}
