import { setTimeout } from 'node:timers/promises';
import type { Frame, Locator, Page } from 'playwright-core';

/** The live chart, in the sidebar. */
export class ActivityChart {
  constructor(private readonly page: Page) {}

  /** Folds or unfolds it. */
  get header(): Locator {
    return this.page.locator('.sidebar .pane-header', { hasText: 'Activity' });
  }

  /** Waits for a chart's current value. */
  async shows(title: string, value: RegExp): Promise<void> {
    await (await this.frame()).getByRole('region', { name: title }).locator('.value', { hasText: value }).waitFor();
  }

  /** Waits for a problem, and gives the button that goes with it. */
  async problem(text: RegExp): Promise<Locator> {
    const frame = await this.frame();
    await frame.getByRole('alert').filter({ hasText: text }).waitFor();
    return frame.getByRole('button');
  }

  private async frame(): Promise<Frame> {
    for (const deadline = Date.now() + 30_000; Date.now() < deadline; await setTimeout(50)) {
      for (const frame of this.page.frames()) {
        if (frame.name().endsWith('-frame') && (await frame.title().catch(() => '')) === 'Activity') return frame;
      }
    }
    throw new Error('The chart did not open.');
  }
}
