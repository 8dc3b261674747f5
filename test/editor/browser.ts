import { type Browser, chromium } from 'playwright-core';
import { findBrowser } from '../../scripts/system-packages';

/** A headless Chromium that can reach loopback only. */
export function launchBrowser(): Promise<Browser> {
  const executablePath = findBrowser();
  if (!executablePath)
    throw new Error('The editor tests need Chromium. Run: npx playwright-core install --with-deps chromium');
  return chromium.launch({
    executablePath,
    args: ['--disable-gpu', '--disable-quic', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
}
