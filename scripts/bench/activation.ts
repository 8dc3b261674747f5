import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { launchBrowser } from '../../test/editor/browser';
import { activationMs } from '../../test/editor/running-extensions';
import { Window } from '../../test/editor/window';
import { writeVsix } from '../package';
import { startWorkbench } from '../workbench';
import type { Benchmark } from './figure';

/** Built in, and like ours it has a language client, commands and webviews. */
const YARDSTICK = 'Markdown Language Features';
const WINDOWS = 3;

const CAUSES = [
  { cause: 'an SQL file', trigger: (page: Page) => page.getByRole('treeitem', { name: 'query.sql' }), atMost: 2 },
  { cause: 'the side bar', trigger: (page: Page) => page.getByRole('tab', { name: 'pgstep' }), atMost: 1.5 },
];

/** VS Code's own figure: how long loading the code and calling `activate` held up the extension host. */
export const activation: Benchmark = async function* () {
  const home = mkdtempSync(join(tmpdir(), 'pgstep-activation-'));
  const folder = join(home, 'project');
  const vsix = join(home, 'pgstep.vsix');
  mkdirSync(folder);
  for (const name of ['notes.md', 'query.sql']) writeFileSync(join(folder, name), '');
  await writeVsix(vsix);
  const workbench = await startWorkbench({ vsix, folder });
  const browser = await launchBrowser();
  try {
    for (const { cause, trigger, atMost } of CAUSES) {
      const best = { ours: Infinity, yardstick: Infinity };
      for (let count = 0; count < WINDOWS; count++) {
        // Each page has a new extension host.
        const window = new Window(await browser.newPage());
        window.page.setDefaultTimeout(60_000);
        await window.page.goto(workbench.url);
        await window.page.getByRole('treeitem', { name: 'notes.md' }).click();
        best.yardstick = Math.min(best.yardstick, await activationMs(window, YARDSTICK));
        await trigger(window.page).click();
        best.ours = Math.min(best.ours, await activationMs(window, 'pgstep'));
        await window.page.close();
      }
      yield {
        name: `activation by ${cause}, against Markdown's`,
        ratio: best.ours / best.yardstick,
        detail: `${best.ours} ms against ${best.yardstick} ms, the least of ${WINDOWS} windows`,
        target: { atMost },
      };
    }
  } finally {
    await browser.close();
    await workbench.stop();
    rmSync(home, { recursive: true, force: true });
  }
};
