import type { Frame, Locator, Page } from 'playwright-core';
import { webviewTitled } from './webviews';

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

  private frame(): Promise<Frame> {
    return webviewTitled(this.page, 'Activity');
  }
}
