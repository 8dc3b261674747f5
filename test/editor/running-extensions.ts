import type { Window } from './window';

/** Waits until an extension is active, and gives the time that VS Code says it took. */
export async function activationMs(window: Window, displayName: string): Promise<number> {
  await window.command('Developer: Show Running Extensions');
  const row = window.page.locator('.runtime-extensions-editor .extension', { hasText: displayName });
  const time = await row.locator('.activation-time', { hasText: /\d+ms/ }).innerText();
  return Number(/(\d+)ms/.exec(time)![1]);
}
