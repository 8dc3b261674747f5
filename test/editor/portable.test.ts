import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import path from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { examplesDirectory, startSandbox } from '../../src/sandbox/sandbox';
import { createDatabase } from '../support/cluster';
import { HeatView } from './heat';
import { useEditor } from './workbench';

const vowels = readFileSync(path.join(examplesDirectory, 'vowels.sql'), 'utf8');
const returnLine = vowels.split('\n').findIndex((line) => line.includes('RETURN tally.a')) + 1;

function listens(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(!!socket.destroy()));
    socket.on('error', () => resolve(false));
  });
}

describe('with nothing installed on the server', function () {
  const editor = useEditor(this);

  it('F5 stops, and a hover shows a record, for a role with no special attribute', async () => {
    const { window, folder } = editor;
    const server = await startSandbox({ engine: 'portable' });
    try {
      const database = await createDatabase({ extension: false }, server);
      const developer = await database.connect('developer');
      await database.query(`ALTER DATABASE ${database.name} OWNER TO developer`);
      await developer.query(vowels);
      const routines = async () => (await developer.query('SELECT oid, xmin, prosrc FROM pg_proc ORDER BY oid')).rows;
      const before = await routines();

      await window.open(path.join(folder, 'vowels.sql'));
      await window.command('pgstep: Add Connection…');
      await window.answer('Add Connection (1/2)', await database.urlFor('developer'));
      await window.answer('Add Connection (2/2)', 'managed');
      await window.notification('Connected to managed.').waitFor();
      await window.setBreakpoint(returnLine);
      await window.press('F5');
      await window.form.opened('count_vowels_by_letter');
      await window.form.input('phrase').fill('nothing installed');
      await window.form.submit();

      await window.stoppedAt(returnLine);
      await window.consoleLine('Using the portable engine. The pgstep extension is not installed').waitFor();
      const hover = await window.hover('RETURN tally.a', 'tally');
      assert.deepEqual(await window.fields(hover), { a: '1', e: '1', i: '2', o: '1', u: '0' });
      await window.screenshot('portable hover');
      await window.press('F5');
      await window.notification('count_vowels_by_letter returned 5. Rolled back.').waitFor();
      assert.deepEqual(await routines(), before);
    } finally {
      await server.stop();
      await window.command('pgstep: Remove Connection…');
      await window.page.getByPlaceholder('Remove a connection').waitFor();
      await window.pick('managed');
    }
  });

  it('the walkthrough leads to a first stop, and its sandbox goes with the window', async () => {
    const window = await editor.openSecondWindow();
    let port: number;
    try {
      await window.command('pgstep: Try pgstep');
      await window.page.getByRole('button', { name: 'Start Sandbox', exact: true }).click();
      const done = window.page.locator('.getting-started-step .codicon-getting-started-step-checked');
      await done.first().waitFor();
      await window.screenshot('walkthrough');
      await window.page.getByRole('heading', { name: 'Stop in an example' }).click();
      await window.page.getByRole('button', { name: 'Debug an Example', exact: true }).click();

      await window.stoppedAt(returnLine);
      await window.variableShown('Locals', 'tally', '{a: 1, e: 3, i: 1, o: 4, u: 2}');
      await window.screenshot('walkthrough stop');
      // With a compiler the sandbox has the plugin, and only that leaves a heat map.
      await window.press('F5');
      await new HeatView(window.page).tints.first().waitFor({ state: 'attached' });
      const label = await window.status('pgstep sandbox').getAttribute('aria-label');
      port = Number(/127\.0\.0\.1:(\d+)/.exec(label!)![1]);
      assert.ok(await listens(port));
    } catch (error) {
      await window.saveScreenshot('failed walkthrough');
      throw error;
    } finally {
      await window.page.goto('about:blank');
      await window.page.close();
    }
    // Nothing tells us when another process's server has gone.
    while (await listens(port)) await delay(50);
  });
});
