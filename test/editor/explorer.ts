import type { Locator } from 'playwright-core';
import type { Window } from './window';

/** The Databases view. Only the rows in view are there to be found. */
export class Explorer {
  constructor(private readonly window: Window) {}

  private get pane(): Locator {
    return this.window.page.locator('.sidebar .pane', {
      has: this.window.page.locator('.pane-header', { hasText: 'Databases' }),
    });
  }

  /** A stop brings the debug views to the front. */
  async show(): Promise<void> {
    if (!(await this.pane.isVisible()))
      await this.window.page.locator('.activitybar').getByRole('tab', { name: 'pgstep' }).click();
    await this.pane.getByRole('treeitem').first().waitFor();
  }

  /** The first row with just this label. */
  row(label: string | RegExp): Locator {
    const name = this.window.page.locator('.label-name').getByText(label, { exact: true });
    return this.pane.getByRole('treeitem').filter({ has: name }).first();
  }

  /** Waits until the row shows this beside its label. */
  async described(label: string, description: string | RegExp): Promise<void> {
    await this.row(label).locator('.label-description', { hasText: description }).waitFor();
  }

  labels(): Promise<string[]> {
    return this.pane.locator('.monaco-list-row .label-name').allInnerTexts();
  }

  /** Unfolds or folds each row in turn. */
  async toggle(...labels: string[]): Promise<void> {
    for (const label of labels) await this.row(label).locator('.monaco-tl-twistie').click();
  }

  /** Chooses from a row's context menu, and gives all that the menu offered. */
  async choose(label: string, action: string): Promise<string[]> {
    await this.row(label).click({ button: 'right', position: { x: 100, y: 10 } });
    const items = this.window.page.getByRole('menuitem');
    await items.filter({ hasText: action }).waitFor();
    const offered = await this.window.page.locator('.monaco-menu .action-menu-item .action-label').allInnerTexts();
    await this.window.pickFromMenu(action);
    return offered;
  }

  /** Clicks a button of the view's title. */
  async click(title: string): Promise<void> {
    await this.pane.locator('.pane-header').hover();
    await this.pane.getByRole('button', { name: title }).click();
  }

  async filter(text: string): Promise<void> {
    await this.click('Filter Explorer by Name');
    await this.window.answer('Filter by Name', text);
  }
}
