import type { Client } from '../client';

const SLOW_AFTER_MS = 500;

/** Those that are running. VS Code has no way to cancel one, so the editor is told when to offer its own. */
export class ConsoleEvaluations {
  private readonly running = new Set<AbortController>();
  private announced = false;

  constructor(private readonly client: Client) {}

  async run<T>(request: AbortSignal, evaluation: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const abort = new AbortController();
    this.running.add(abort);
    const slow = setTimeout(() => this.announce(true), SLOW_AFTER_MS);
    try {
      return await evaluation(AbortSignal.any([request, abort.signal]));
    } finally {
      clearTimeout(slow);
      this.running.delete(abort);
      if (this.running.size === 0) this.announce(false);
    }
  }

  cancelAll(): void {
    for (const abort of this.running) abort.abort();
  }

  private announce(running: boolean): void {
    if (running !== this.announced) this.client.notify('pgstep/evaluating', { running });
    this.announced = running;
  }
}
