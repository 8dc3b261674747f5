import { createHash } from 'node:crypto';

/** Random choices that depend only on the seed. */
export class Dice {
  private throws = 0;

  constructor(private readonly seed: string) {}

  /** Both ends are included. */
  between(low: number, high: number) {
    return (
      low + (createHash('sha256').update(`${this.seed}:${this.throws++}`).digest().readUInt32BE() % (high - low + 1))
    );
  }

  percent(chance: number) {
    return this.between(1, 100) <= chance;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.between(0, choices.length - 1)];
  }

  several<T>(low: number, high: number, make: () => T): T[] {
    return Array.from({ length: this.between(low, high) }, make);
  }
}
