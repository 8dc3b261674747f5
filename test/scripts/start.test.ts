import assert from 'node:assert/strict';
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { environmentWithoutLibpq, findProgram, runProgram } from '../../src/sandbox/programs';
import { examplesDirectory } from '../../src/sandbox/sandbox';
import { leftovers } from '../cli/leftovers';
import { emptyFolder, pgstep, startNode } from '../cli/pgstep';
import { launchBrowser } from '../editor/browser';
import { Window } from '../editor/window';
import { open } from '../support/cluster';

const start = [join(__dirname, '../../scripts/bootstrap.mjs'), 'start', '--browser'];

/** A PATH with Node and what every system has. */
function pathWithOnlyNode(): string {
  const folder = emptyFolder();
  for (const name of ['node', 'npm', 'sh', 'tar', 'gzip', 'chmod', 'rm', 'ps', 'grep', 'sleep']) {
    symlinkSync(findProgram(name)!, join(folder, name));
  }
  return folder;
}

describe('npm start', () => {
  it('serves the examples behind a password, debugs on F5, attaches in one click, and leaves nothing after Ctrl-C', async function () {
    this.timeout(600_000);
    const folder = emptyFolder();
    const run = startNode(start, { TMPDIR: folder });
    const browser = await launchBrowser();
    try {
      const window = await Window.openIn(browser);
      const { page } = window;
      page.setDefaultTimeout(60_000);
      await page.goto(await run.printed(/(http:\S+)\n/));
      await page.locator('input[type=password]').fill(await run.printed(/Password: (\w+)\n/));
      await page.keyboard.press('Enter');

      await window.lenses
        .first()
        .waitFor({ timeout: 240_000 })
        .catch(async (error) => {
          await window.saveScreenshot('failed npm start');
          throw error;
        });
      await window.press('F5');
      await window.form.opened('count_vowels');
      await window.form.input('phrase').fill('at once');
      await window.form.submit();
      const lines = readFileSync(join(examplesDirectory, 'vowels.sql'), 'utf8').split('\n');
      await window.stoppedAt(lines.findIndex((line) => line.includes('FOR i IN')) + 1);
      await window.variableShown('Arguments', 'phrase', "'at once'");
      await window.press('Shift+F5');
      await window.sessionEnded();

      await window.open(join(examplesDirectory, 'stock.sql'));
      await window.line('stock.check_level()').waitFor();
      await window.lens('Attach').click();
      await window.status('check_level · waiting').waitFor();
      const update = 'UPDATE stock.items SET on_hand = 0';
      const url = await run.printed(/The database is (\S+)\n/);
      const psql = runProgram('psql', ['-Xc', update, url], { env: environmentWithoutLibpq() });
      await window.status('check_level · 1 held').click();
      assert.equal(await psql, 'UPDATE 2\n');
    } finally {
      await browser.close();
      run.pressCtrlC();
    }
    assert.equal((await run.finished).code, 0);
    // tsx keeps its cache there.
    assert.deepEqual(
      leftovers(folder).filter((name) => !name.startsWith('tsx-')),
      [],
    );
  });

  it('needs no compiler, and takes a PostgreSQL that is not installed from npm', async function () {
    this.timeout(600_000);
    const run = startNode([...start, '--pg', '17'], { PATH: pathWithOnlyNode() });
    try {
      assert.match(await (await fetch(await run.printed(/(http:\S+)\n/))).text(), /type="password"/);
      const url = await run.printed(/The database is (\S+)\n/);
      assert.match((await (await open(url)).query('SHOW server_version')).rows[0].server_version, /^17\./);
      const { stdout } = await pgstep(['trace', '--connection', url, "SELECT count_vowels('ae')"]);
      assert.match(stdout, /total = 2/);
    } finally {
      run.pressCtrlC();
    }
    const { code, stderr } = await run.finished;
    assert.equal(code, 0);
    assert.match(stderr, /Using the portable engine.*needs make and a C compiler/);
  });
});
