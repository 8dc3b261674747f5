import type { Frame, Locator, Page } from 'playwright-core';
import { webviewTitled } from './webviews';

/** The result grid, inside its webview. Only the cells in view are there to be found. */
export class Grid {
  constructor(private readonly page: Page) {}

  /** Waits for a cell that has just this text, or matches. */
  cell(text: string | RegExp): Promise<Locator> {
    return this.shown((frame) => frame.getByRole('gridcell').filter({ hasText: whole(text) }));
  }

  /** Waits until the count of rows or the summary has this text. */
  status(text: string | RegExp): Promise<Locator> {
    return this.shown((frame) => frame.locator('footer', { hasText: text }));
  }

  problem(text: string | RegExp): Promise<Locator> {
    return this.shown((frame) => frame.getByRole('alert').filter({ hasText: text }));
  }

  /** Waits until the keyboard is on a cell with this text. */
  active(text: string | RegExp): Promise<Locator> {
    return this.shown((frame) => frame.locator('.grid:focus .cell.active', { hasText: whole(text) }));
  }

  /** The rows in view. NULL is `null`. Wait for a `cell` of the result first. */
  async rows(): Promise<(string | null)[][]> {
    const frame = await this.frame();
    await frame.locator('[aria-busy]').first().waitFor({ state: 'detached' });
    return frame
      .locator('.body .row')
      .evaluateAll((rows) =>
        rows.map((row) =>
          [...row.querySelectorAll('.cell')].map((cell) => (cell.querySelector('.null') ? null : cell.textContent)),
        ),
      );
  }

  async columns(): Promise<string[]> {
    return (await this.frame()).locator('.head .name').allTextContents();
  }

  /** Clicks a cell, which selects its row for the actions. */
  async select(text: string | RegExp): Promise<void> {
    await (await this.cell(text)).click();
  }

  /** Clicks a row action, Refresh, Export CSV or Export JSON, once it is enabled. */
  async click(label: string): Promise<void> {
    await (await this.frame()).getByRole('button', { name: label, exact: true }).click();
  }

  /** Accepts an export's file dialog, once that has filled in the name, which would overwrite one typed earlier. */
  async saveAsOffered(): Promise<void> {
    const input = this.page.locator('.quick-input-box input');
    await input.waitFor();
    await this.page.waitForFunction(
      (box) => /result\.\w+$/.test((box as HTMLInputElement).value),
      await input.elementHandle(),
    );
    await input.press('Enter');
  }

  async chooseTab(title: string | RegExp): Promise<void> {
    await (await this.frame()).getByRole('tab', { name: title }).click();
  }

  frame(): Promise<Frame> {
    return webviewTitled(this.page, 'SQL Results');
  }

  private async shown(find: (frame: Frame) => Locator): Promise<Locator> {
    const found = find(await this.frame()).first();
    await found.waitFor();
    return found;
  }
}

function whole(text: string | RegExp): RegExp {
  return typeof text === 'string' ? new RegExp(`^${text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')}$`) : text;
}
