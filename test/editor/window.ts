import path from 'node:path';
import type { Browser, Locator, Page } from 'playwright-core';
import { ParameterForm } from './parameter-form';

const SCREENSHOTS = path.join(__dirname, '../screenshots');

const CLOSE_KEYBINDING = { key: 'Control+Alt+F7', command: 'workbench.action.revertAndCloseActiveEditor' };
const TIDY_KEYBINDING = {
  key: 'Control+Alt+F8',
  command: 'runCommands',
  args: {
    commands: [
      'workbench.action.debug.stop',
      'workbench.debug.viewlet.action.removeAllBreakpoints',
      'notifications.clearAll',
    ],
  },
};

/** Quicker than the palette, which would add seconds to every test. */
export const KEYBINDINGS = [CLOSE_KEYBINDING, TIDY_KEYBINDING].map((binding) => ({
  ...binding,
  key: binding.key.replace('Control', 'Ctrl'),
}));

/** A VS Code window, driven by keyboard and mouse. Each method waits until its effect shows. */
export class Window {
  readonly form: ParameterForm;

  constructor(readonly page: Page) {
    this.form = new ParameterForm(page);
  }

  /** With no animation, which a browser without a GPU spends a sixth of its time on. */
  static async openIn(browser: Browser): Promise<Window> {
    const viewport = { width: 1280, height: 800 };
    const page = await browser.newPage({ viewport, colorScheme: 'dark', reducedMotion: 'reduce' });
    await page.addInitScript(() => {
      const sheet = new CSSStyleSheet();
      sheet.replaceSync('*, ::before, ::after { animation: none !important; transition: none !important }');
      document.adoptedStyleSheets = [sheet];
    });
    return new Window(page);
  }

  /** `trust` answers the question of a VS Code that asks whether to trust the folder. */
  async load(url: string, trust?: 'Yes' | 'No'): Promise<void> {
    this.page.setDefaultTimeout(60_000);
    await this.page.goto(url);
    if (trust) await this.page.getByRole('button', { name: `${trust}, I ` }).click();
    await this.page.getByRole('treeitem', { name: 'vowels.sql' }).click();
    // The lens shows that the extension is active. Before that, F9 and F5 do nothing.
    await this.lenses.first().waitFor();
    this.page.setDefaultTimeout(30_000);
  }

  press(key: string): Promise<void> {
    return this.page.keyboard.press(key);
  }

  // Quick input

  /** Runs a command by its full title in the palette. */
  async command(title: string): Promise<void> {
    await this.press('F1');
    await this.quickInput.fill(`>${title}`);
    await this.pick(new RegExp(`^\\s*${escape(title)}\\s*$`));
  }

  async pick(label: string | RegExp): Promise<void> {
    await this.page.locator('.quick-input-list .label-name', { hasText: label }).first().click();
  }

  async pickFromMenu(label: string): Promise<void> {
    const item = this.page.getByRole('menuitem', { name: label });
    // A menu ignores clicks in its first moments, but not keys.
    await item.hover();
    await this.press('Enter');
  }

  /** Answers the input box whose title or prompt has this text. */
  async answer(prompt: string, text: string): Promise<void> {
    await this.page.locator('.quick-input-widget', { hasText: prompt }).waitFor();
    await this.quickInput.fill(text);
    await this.quickInput.press('Enter');
  }

  private get quickInput(): Locator {
    return this.page.locator('.quick-input-box input');
  }

  // Editors

  /** Takes a full path, since the search by name may not have seen a new file yet. */
  async open(file: string): Promise<void> {
    const name = path.basename(file);
    await this.press('ControlOrMeta+p');
    await this.quickInput.fill(file);
    await this.pick(name);
    await this.tab(name).waitFor();
  }

  /** The tab in front. */
  tab(name: string): Locator {
    return this.page.locator('.editor-group-container.active .tab.active', { hasText: name });
  }

  /** The first line in view that has this text. */
  line(text: string): Locator {
    const pattern = new RegExp(escape(text).replaceAll(' ', '\\s'));
    return this.page.locator('.editor-instance .view-line', { hasText: pattern }).first();
  }

  async goToLine(line: number, column?: number): Promise<void> {
    await this.press('Control+g');
    await this.quickInput.fill(column ? `:${line}:${column}` : `:${line}`);
    // An Enter that comes before the list has caught up is lost.
    const place = column ? `${line} and character ${column}` : line;
    await this.page.locator('.quick-input-list .focused', { hasText: `Go to line ${place}.` }).waitFor();
    await this.quickInput.press('Enter');
    await this.status(`Ln ${line},`).waitFor();
  }

  /** VS Code stops fetching lenses when the editor loses the focus, until it has it again. */
  get lenses(): Locator {
    return this.lens('Debug');
  }

  lens(title: string): Locator {
    return this.page.locator('.codelens-decoration a', { hasText: title });
  }

  // Language features

  /** Key by key, as a person does. */
  type(text: string): Promise<void> {
    return this.page.keyboard.type(text);
  }

  suggestion(label: string): Locator {
    return this.suggestionLabels.filter({ hasText: new RegExp(`^${escape(label)}$`) }).first();
  }

  suggestions(): Promise<string[]> {
    return this.suggestionLabels.allInnerTexts();
  }

  private get suggestionLabels(): Locator {
    return this.page.locator('.suggest-widget.visible .monaco-list-row .label-name');
  }

  /** Opens the editor's hover there by keyboard, and waits for this text in it. */
  async showHover(line: number, column: number, expected: RegExp): Promise<void> {
    await this.press('Escape');
    await this.goToLine(line, column);
    await this.press('ControlOrMeta+k');
    await this.press('ControlOrMeta+i');
    await this.page.locator('.monaco-hover:visible', { hasText: expected }).waitFor();
  }

  // Debugging

  /** Presses F9 on a line. */
  async setBreakpoint(line: number): Promise<void> {
    await this.goToLine(line);
    const glyphs = this.page.locator('.glyph-margin-widgets [class*="codicon-debug-breakpoint"]');
    const count = await glyphs.count();
    await this.press('F9');
    await glyphs.nth(count).waitFor();
  }

  /** Waits until the debugger is stopped with this line marked. */
  async stoppedAt(line: number): Promise<void> {
    const marked = this.page.locator('.view-overlays > div', { has: this.page.locator('.debug-top-stack-frame-line') });
    await this.sessionBadge.waitFor();
    await marked.first().waitFor({ state: 'attached' });
    await this.status(`Ln ${line},`).waitFor();
  }

  /** Waits until the Variables view shows this value, unfolding its scope if need be. */
  async variableShown(scope: string, name: string, value: string): Promise<void> {
    const view = this.page.locator('.debug-variables');
    const row = view.getByRole('treeitem', { name: `${name}, value ${value}`, exact: true });
    const folded = view.getByRole('treeitem', { name: `Scope ${scope}`, expanded: false });
    await row.or(folded).first().waitFor();
    if (await folded.count()) await folded.click();
    await row.waitFor();
  }

  /** Types a new value for a record's field in the Variables view, and waits until it shows. */
  async setField(scope: string, record: string, field: string, value: string): Promise<void> {
    const view = this.page.locator('.debug-variables');
    const row = (name: string) => view.getByRole('treeitem', { name: new RegExp(`^${escape(name)}, value`, 'i') });
    const folded = view.getByRole('treeitem', { name: `Scope ${scope}`, expanded: false });
    await row(record).or(folded).first().waitFor();
    if (await folded.count()) await folded.click();
    await row(record).locator('.monaco-tl-twistie').click();
    await row(field).dblclick();
    await view.getByRole('textbox').fill(value);
    await this.press('Enter');
    await this.variableShown(scope, field, value);
  }

  /** Rests the mouse on a word in the line that has `lineText`, and gives the debug hover. */
  async hover(lineText: string, word: string): Promise<Locator> {
    // Inline values come a moment after a stop, and the line is drawn anew for them.
    await this.line(lineText).locator('.debug-inline-value').first().waitFor();
    const hover = this.page.locator('.debug-hover-widget');
    // VS Code drops a pending hover when inline values widen the text, until the mouse leaves and comes back.
    for (let tries = 1; ; tries++) {
      const { x, y } = await this.middleOf(lineText, word);
      await this.page.mouse.move(0, 0);
      await hover.waitFor({ state: 'hidden' });
      await this.page.mouse.move(x, y - 40);
      await this.page.mouse.move(x, y, { steps: 3 });
      try {
        await hover.waitFor({ timeout: 3000 });
        return hover;
      } catch (error) {
        if (tries === 5) throw error;
      }
    }
  }

  private middleOf(lineText: string, word: string): Promise<{ x: number; y: number }> {
    return this.line(lineText).evaluate((line, word) => {
      let offset = line.textContent.replaceAll('\u00a0', ' ').indexOf(word) + Math.floor(word.length / 2);
      const walker = document.createTreeWalker(line, NodeFilter.SHOW_TEXT);
      let node = walker.nextNode() as Text;
      for (; offset >= node.length; node = walker.nextNode() as Text) offset -= node.length;
      const range = document.createRange();
      range.setStart(node, offset);
      range.setEnd(node, offset + 1);
      const box = range.getBoundingClientRect();
      return { x: box.x + box.width / 2, y: box.y + box.height / 2 };
    }, word);
  }

  /** The fields that a debug hover lists, by name. */
  async fields(hover: Locator): Promise<Record<string, string>> {
    const rows = hover.getByRole('treeitem');
    await rows.first().waitFor();
    const labels = await rows.evaluateAll((items) => items.map((item) => item.getAttribute('aria-label') ?? ''));
    return Object.fromEntries(labels.map((label) => /^(.*?), value (.*), variables, debug$/.exec(label)!.slice(1)));
  }

  /** Waits until a line ends in just these inline values. */
  async inlineValues(lineText: string, values: string): Promise<void> {
    const pattern = new RegExp(`${escape(lineText)}[^=]*${escape(values)}$`.replaceAll(' ', '\\s'));
    await this.page.locator('.editor-instance .view-line', { hasText: pattern }).waitFor();
  }

  /** Waits for a plan that has this text, and fails with the reason if there is none. */
  async planShown(text: string): Promise<void> {
    const failure = this.page.locator('.notification-toast', { has: this.page.locator('.codicon-error') });
    await this.line(text).or(failure).first().waitFor();
    if (await failure.count()) throw new Error(await failure.innerText());
  }

  /** Enters text in the Debug Console. */
  async evaluate(text: string): Promise<void> {
    await this.page.locator('.repl-input-wrapper .view-lines').click();
    await this.page.keyboard.insertText(text);
    await this.press('Enter');
  }

  consoleLine(text: string | RegExp): Locator {
    return this.page.locator('.repl .monaco-list-row', { hasText: text }).first();
  }

  async sessionEnded(): Promise<void> {
    await this.sessionBadge.waitFor({ state: 'detached' });
  }

  private get sessionBadge(): Locator {
    return this.page.locator('.activitybar .action-label[aria-label*="active session"]');
  }

  // The rest of the window

  status(text: string): Locator {
    return this.page.locator('.statusbar-item', { hasText: text });
  }

  notification(text: string | RegExp): Locator {
    return this.page.locator('.notification-toast', { hasText: text });
  }

  /** Saves the window as it is, to show what a failed test saw. */
  async saveScreenshot(name: string): Promise<void> {
    await this.page.screenshot({
      animations: 'disabled',
      path: path.join(SCREENSHOTS, `${name.replace(/[^\w.]+/g, '-')}.png`),
    });
  }

  /** With PGSTEP_SCREENSHOTS set, saves the window in a light and a dark theme. Switching takes seconds. */
  async screenshot(name: string, { highContrast = false } = {}): Promise<void> {
    if (!process.env.PGSTEP_SCREENSHOTS) return;
    for (const colorScheme of highContrast ? (['light', 'dark'] as const) : []) {
      await this.page.emulateMedia({ colorScheme, forcedColors: 'active' });
      await this.page.locator(`.monaco-workbench.${colorScheme === 'light' ? 'hc-light' : 'hc-black'}`).waitFor();
      await this.page.waitForTimeout(2500);
      await this.saveScreenshot(`${name}.${colorScheme}-contrast`);
    }
    for (const colorScheme of ['light', 'dark'] as const) {
      await this.page.emulateMedia({ colorScheme, forcedColors: 'none' });
      await this.page.locator(colorScheme === 'light' ? '.monaco-workbench.vs' : '.monaco-workbench.vs-dark').waitFor();
      // A new theme drops the semantic colors, and nothing tells when they are back.
      await this.page.waitForTimeout(2500);
      await this.saveScreenshot(`${name}.${colorScheme}`);
    }
  }

  /** Leaves no session, breakpoint, notification or editor for the next test. */
  async tidy(): Promise<void> {
    await this.press('Escape');
    await this.page.locator('.part.titlebar').click({ position: { x: 200, y: 10 } });
    const tabs = this.page.locator('.tabs-container .tab');
    await this.press(TIDY_KEYBINDING.key);
    await this.sessionEnded();
    for (let count = await tabs.count(); count > 0; count = await tabs.count()) {
      await this.press(CLOSE_KEYBINDING.key);
      await tabs.nth(count - 1).waitFor({ state: 'detached' });
    }
  }
}

function escape(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}
