/** Fetches that go on for this long, with no such gap, are an export rather than a person scrolling. */
const STREAMING_MS = 500;

/** Times the fetches of a paged result. */
export class FetchClock {
  private since = -Infinity;
  private until = -Infinity;

  get isFetching(): boolean {
    return this.until === Infinity;
  }

  get isStreaming(): boolean {
    const now = performance.now();
    return now - this.until < STREAMING_MS && Math.min(now, this.until) - this.since > STREAMING_MS;
  }

  record(isFetching: boolean): void {
    const now = performance.now();
    if (now - this.until > STREAMING_MS) this.since = now;
    this.until = isFetching ? Infinity : now;
  }
}
