import type { FrameLocator, Locator, Page } from 'playwright-core';
import { editorWebview } from './webviews';

/** What the heat map draws on a line. */
export interface Heat {
  color: 'blue' | 'green' | 'yellow' | 'orange' | 'red';
  figures: string;
  /** Where the figures start, in pixels. */
  left: number;
}

const TINT = '.editor-instance .view-overlays [class*="TextEditorDecorationType"]';

/** The heat map and the profile panel, read from what is drawn. */
export class HeatView {
  readonly panel: FrameLocator;

  constructor(private readonly page: Page) {
    this.panel = editorWebview(page);
  }

  get tints(): Locator {
    return this.page.locator(TINT);
  }

  async gone(): Promise<void> {
    await this.tints.first().waitFor({ state: 'detached' });
  }

  /** Waits until the line has a tint, and figures that match. */
  async on(line: Locator, figures = /./): Promise<Heat> {
    const text = await line.textContent();
    const drawn = await this.page.waitForFunction(
      ({ text, tintSelector, pattern }) => {
        const line = [...document.querySelectorAll('.view-line')].find((each) => each.textContent === text);
        const after = [...(line?.querySelectorAll('[class*="TextEditorDecorationType"]') ?? [])].find((each) =>
          getComputedStyle(each, '::after').content.startsWith('"'),
        );
        if (!line || !after) return undefined;
        const tint = [...line.closest('.monaco-editor')!.querySelectorAll(tintSelector)].find(
          (each) => Math.abs(each.getBoundingClientRect().top - line.getBoundingClientRect().top) < 2,
        );
        const { content, marginLeft } = getComputedStyle(after, '::after');
        const figures = content.slice(1, -1).replace(/\s+/g, ' ').trim();
        const left = Math.round(after.getBoundingClientRect().left + parseFloat(marginLeft));
        return tint && pattern.test(figures) && { figures, left, background: getComputedStyle(tint).backgroundColor };
      },
      { text, tintSelector: TINT, pattern: figures },
    );
    const { background, ...heat } = (await drawn.jsonValue()) as Omit<Heat, 'color'> & { background: string };
    return { ...heat, color: colorName(background) };
  }

  /** The rows of the bar chart, slowest first. */
  get bars(): Locator {
    return this.panel.getByRole('grid', { name: 'Slowest lines' }).locator('.bar-row');
  }

  frame(name: string): Locator {
    return this.panel.getByRole('tree', { name: 'Calls' }).getByRole('treeitem', { name });
  }
}

function colorName(css: string): Heat['color'] {
  const [red = 0, green = 0, blue = 0] = css.match(/[\d.]+/g)!.map(Number);
  if (blue > red) return blue > green ? 'blue' : 'green';
  return green > 0.75 * red ? 'yellow' : green > 0.4 * red ? 'orange' : 'red';
}
