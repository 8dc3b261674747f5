import { existsSync } from 'node:fs';
import path from 'node:path';
import { type Browser, chromium } from 'playwright-core';

/** A headless Chromium that can reach loopback only. */
export function launchBrowser(): Promise<Browser> {
  return chromium.launch({
    executablePath: findBrowser(),
    args: ['--disable-gpu', '--disable-quic', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
}

function findBrowser(): string {
  const folders = (process.env.PATH ?? '').split(path.delimiter);
  const installed = ['chromium', 'chromium-browser', 'google-chrome', 'chrome'].flatMap((name) =>
    folders.map((folder) => path.join(folder, name)),
  );
  const macChrome = '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome';
  const browser = process.env.PGSTEP_BROWSER ?? [...installed, macChrome, chromium.executablePath()].find(existsSync);
  if (!browser)
    throw new Error('The editor tests need Chromium. Run: npx playwright-core install --with-deps chromium');
  return browser;
}
