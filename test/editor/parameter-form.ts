import type { FrameLocator, Locator, Page } from 'playwright-core';
import { EDITOR_WEBVIEW, editorWebview } from './webviews';

/** The parameter form, inside its webview. */
export class ParameterForm {
  private readonly frame: FrameLocator;

  constructor(private readonly page: Page) {
    this.frame = editorWebview(page);
  }

  /** Waits until the form for this routine is open and takes typing. */
  async opened(title: string): Promise<void> {
    await this.frame.getByRole('heading', { name: title, exact: true }).waitFor();
    await this.frame.locator('textarea:focus').waitFor();
  }

  async closed(): Promise<void> {
    await this.page.locator(EDITOR_WEBVIEW).waitFor({ state: 'detached' });
  }

  names(): Promise<string[]> {
    return this.frame.locator('.heading label').allTextContents();
  }

  input(name: string): Locator {
    return this.frame.getByRole('textbox', { name, exact: true });
  }

  checkbox(name: string, label: string): Locator {
    const field = this.frame.getByRole('group').filter({ has: this.frame.getByRole('textbox', { name, exact: true }) });
    return field.getByRole('checkbox', { name: label });
  }

  problem(text: string): Locator {
    return this.frame.getByRole('alert').filter({ hasText: text });
  }

  async submit(action = 'Debug'): Promise<void> {
    await this.frame.getByRole('button', { name: action }).click();
  }
}
