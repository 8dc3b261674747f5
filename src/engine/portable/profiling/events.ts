/** Reads the rings of events that the target sends. */
import { CLOCK_BITS, DEPTH_BITS, DEPTH_MASK, FixedMark, NUMBER_BITS, RING_SIZE } from './marks';

/** `array_send` gives a header, then each element after its length. */
const HEADER_BYTES = 20;
const LENGTH_BYTES = 4;
const ELEMENT_BYTES = LENGTH_BYTES + 8;
const LOW_BITS = DEPTH_BITS + NUMBER_BITS;
const HIGH_UNIT = 2 ** (32 - LOW_BITS);
const NUMBER_MASK = 2 ** NUMBER_BITS - 1;
const CLOCK_TURN = 2 ** CLOCK_BITS;

/** `micros` have passed since the event before, leaving out what went to sending. */
export type EventListener = (mark: number, depth: number, micros: number) => void;

export class EventReader {
  /** By the ring's id, of which there is a new one after DISCARD TEMP. */
  private readonly seen = new Map<string, number>();
  private lastClock = 0;
  /** What had passed when the target broke off to send. */
  private beforeSending?: number;

  constructor(private readonly listener: EventListener) {}

  /** `count` is how many events the ring has ever had. */
  read(ringId: string, count: number, ring: Buffer): void {
    if (ring.length !== HEADER_BYTES + RING_SIZE * ELEMENT_BYTES || !Number.isSafeInteger(count)) return;
    for (let index = Math.max(this.seen.get(ringId) ?? 0, count - RING_SIZE); index < count; index++) {
      const offset = HEADER_BYTES + (index % RING_SIZE) * ELEMENT_BYTES + LENGTH_BYTES;
      const low = ring.readUInt32BE(offset + 4);
      const clock = ring.readUInt32BE(offset) * HIGH_UNIT + (low >>> LOW_BITS);
      this.take(low & NUMBER_MASK, (low >>> NUMBER_BITS) & DEPTH_MASK, clock);
    }
    this.seen.set(ringId, count);
  }

  private take(mark: number, depth: number, clock: number): void {
    const passed = this.beforeSending ?? between(this.lastClock, clock);
    this.lastClock = clock;
    this.beforeSending = mark === FixedMark.sending ? passed : undefined;
    if (mark !== FixedMark.sending) this.listener(mark, depth, passed);
  }
}

/** What looks like nearly a whole turn of the clock is the system's time being set back. */
function between(earlier: number, later: number): number {
  const micros = later >= earlier ? later - earlier : later - earlier + CLOCK_TURN;
  return micros > CLOCK_TURN * 0.99 ? 0 : micros;
}
