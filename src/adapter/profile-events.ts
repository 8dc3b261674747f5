import type { Measurements } from '../engine/measurements';
import { placeMeasurements } from '../sources/placement';
import type { SourceMap } from '../sources/source-map';
import type { DebugConsole } from './console/debug-console';

/** Sends an engine's measurements on, with their places. Each holds all before it, so one that is overtaken is dropped. */
export class ProfileEvents {
  private latest?: Measurements;
  private sent = Promise.resolve();

  constructor(
    private readonly sources: SourceMap,
    private readonly console: DebugConsole,
  ) {}

  send(measurements: Measurements): void {
    this.latest = measurements;
    this.sent = this.sent.then(async () => {
      if (this.latest === measurements) this.console.profile(await placeMeasurements(measurements, this.sources));
    });
  }

  /** Waits for the last one to be sent. Whoever asked for a profile is told what it lacks. */
  async finish(): Promise<void> {
    await this.sent;
    if (this.latest?.timing === 'exact') for (const warning of this.latest.warnings) this.console.info(warning);
  }
}
