/** Learns from the calibration what marks cost on this server, and takes that out of the time between two. */
import { FIRST_CALIBRATION, FixedMark, HELPERS, type Marks } from './marks';
import { CALIBRATION_ROUND } from './runtime';

/** The share of samples that is kept. The slowest were interrupted. */
const UNDISTURBED = 0.75;
/** The clock counts whole microseconds, so an interval may seem shorter than its marks. This much is made up later. */
const MAX_DEBT_MICROS = 2;

export class Overhead {
  private readonly samples: { pair: number; micros: number }[] = [];
  /** By the pair of helpers that an interval lies between. */
  private costs: number[] = [];
  /** What a mark costs more the first time, when the server plans it. */
  private planning = 0;
  /** By the mark that an interval follows. One that is absent has not been seen. */
  private readonly debts = new Map<number, number>();
  private last = { mark: FixedMark.idle, helper: 0 };

  constructor(private readonly marks: Marks) {}

  /** Call it for every event, with the time since the one before. */
  deduct(mark: number, micros: number): number {
    const { last } = this;
    const helper = HELPERS.indexOf(this.marks.helperOf(mark));
    const pair = last.helper * HELPERS.length + helper;
    this.last = { mark, helper };
    if (mark === FIRST_CALIBRATION + helper) {
      this.samples.push({ pair, micros });
      return 0;
    }
    if (this.samples.length > 0) this.calibrate();

    const planning = this.debts.has(mark) || mark === last.mark ? 0 : this.planning;
    const net = micros - (this.costs[pair] ?? 0) - planning - (this.debts.get(last.mark) ?? 0);
    this.debts.set(last.mark, Math.min(Math.max(-net, 0), MAX_DEBT_MICROS));
    return Math.max(net, 0);
  }

  private calibrate(): void {
    const firstRound = this.samples.splice(0, CALIBRATION_ROUND.length);
    const later = this.samples.splice(0);
    this.costs = Array.from({ length: HELPERS.length ** 2 }, (_, index) =>
      typical(later.flatMap(({ pair, micros }) => (pair === index ? micros : []))),
    );
    // The least, since some also had a helper to compile.
    this.planning = Math.max(0, Math.min(...firstRound.map(({ pair, micros }) => micros - (this.costs[pair] ?? 0))));
  }
}

function typical(samples: number[]): number {
  const kept = samples.toSorted((a, b) => a - b).slice(0, Math.ceil(samples.length * UNDISTURBED));
  return kept.reduce((sum, sample) => sum + sample, 0) / Math.max(kept.length, 1);
}
