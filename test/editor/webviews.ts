import { setTimeout } from 'node:timers/promises';
import type { Frame, FrameLocator, Page } from 'playwright-core';

/** A webview in an editor's tab, unlike those of the panel and the side bar. */
export const EDITOR_WEBVIEW = 'iframe.webview:not([src*="purpose=webviewView"])';

export function editorWebview(page: Page): FrameLocator {
  return page.frameLocator(`${EDITOR_WEBVIEW}.ready`).frameLocator('#active-frame');
}

/** Waits for a view's page. Nothing but its title tells one from another. */
export async function webviewTitled(page: Page, title: string): Promise<Frame> {
  for (const deadline = Date.now() + 30_000; Date.now() < deadline; await setTimeout(50)) {
    for (const frame of page.frames()) {
      if (frame.name() !== 'pending-frame' && frame.name() !== 'active-frame') continue;
      if ((await frame.title().catch(() => '')) === title) return frame;
    }
  }
  throw new Error(`${title} did not open.`);
}
