const WARNING_SECONDS = 60;

/** Counts down `maxPause`: one warning, a minute before the end or halfway if that is later, and then zero. */
export class IdleLimit {
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly seconds: number,
    private readonly onExpiring: (secondsLeft: number) => void,
  ) {}

  restart(): void {
    this.stop();
    if (this.seconds <= 0) return;
    const warning = Math.min(WARNING_SECONDS, this.seconds / 2);
    this.after(this.seconds - warning, () => {
      this.after(warning, () => this.onExpiring(0));
      this.onExpiring(Math.ceil(warning));
    });
  }

  stop(): void {
    clearTimeout(this.timer);
  }

  /** A longer delay would overflow, and fire at once. */
  private after(seconds: number, then: () => void): void {
    this.timer = setTimeout(then, Math.min(seconds * 1000, 2 ** 31 - 1));
  }
}
