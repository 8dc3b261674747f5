import assert from 'node:assert/strict';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { globSync } from 'tinyglobby';
import { contributes, icon, main } from '../../package.json';
import { writeVsix } from '../../scripts/package';
import { startWorkbench, type Workbench } from '../../scripts/workbench';
import { packageRoot } from '../../src/sandbox/package-root';
import { emptyFolder } from '../cli/pgstep';
import { launchBrowser } from '../editor/browser';
import { activationMs } from '../editor/running-extensions';
import { Window } from '../editor/window';

describe('the .vsix, installed in a new VS Code', function () {
  this.timeout(180_000);
  let workbench: Workbench;
  let window: Window;
  let connections = 0;
  /** Stands where PostgreSQL would, to count even the briefest connection. */
  const listener = createServer((socket) => {
    connections++;
    socket.destroy();
  });
  const port = () => (listener.address() as AddressInfo).port;

  before(async function () {
    this.timeout(600_000);
    const folder = emptyFolder();
    const vsix = join(emptyFolder(), 'pgstep.vsix');
    // A file of tests activates the extension without being open.
    mkdirSync(join(folder, 'tests'));
    for (const name of ['tests/a.sql', 'query.sql']) writeFileSync(join(folder, name), 'SELECT plan(0);');
    await Promise.all([once(listener.listen(0, '127.0.0.1'), 'listening'), writeVsix(vsix)]);
    const env = { PGHOST: '127.0.0.1', PGPORT: String(port()), PGUSER: 'nobody', PGSSLMODE: 'disable' };
    workbench = await startWorkbench({ vsix, folder, env, settings: { 'window.autoDetectColorScheme': true } });
    window = new Window(await (await launchBrowser()).newPage({ viewport: { width: 1280, height: 900 } }));
    window.page.setDefaultTimeout(60_000);
    await window.page.goto(workbench.url);
  });

  after(async () => {
    listener.close();
    await window?.page.context().browser()?.close();
    await workbench?.stop();
  });

  it('has every file that the manifest or a sandbox needs, and no sources, maps or docs', () => {
    const [cwd] = globSync('extensions/pgstep.*', {
      cwd: workbench.dataDirectory,
      onlyDirectories: true,
      absolute: true,
      expandDirectories: false,
    });
    const files = globSync('**', { cwd });
    const named = JSON.stringify([main, icon, contributes]).match(
      /(?<="(\.\/)?)(dist|media|syntaxes|snippets)\/[^"]+/g,
    );
    const sources = ['examples/*.sql', 'server-ext/{Makefile,*.control,*.sql,src/*.[ch]}', 'dist/webview/*.js'];
    const needed = [...named!, ...globSync(sources, { cwd: packageRoot }), 'dist/THIRD-PARTY-NOTICES.txt'];
    assert.deepEqual(
      needed.filter((file) => !files.includes(file)),
      [],
    );
    assert.deepEqual(
      files.filter((file) => /^(src|test|scripts|docs|node_modules)\/|\.(o|so|map)$/.test(file)),
      [],
    );
  });

  it('activates without connecting, by PG* or to a saved connection, until an SQL file is opened', async () => {
    await window.page.getByRole('treeitem', { name: 'query.sql' }).waitFor();
    await activationMs(window, 'pgstep');
    assert.equal(connections, 0);

    await window.command('pgstep: Add Connection…');
    await window.answer('Add Connection (1/2)', `postgresql://nobody@127.0.0.1:${port()}/shop?sslmode=disable`);
    await window.answer('Add Connection (2/2)', 'shop');
    // Adding it tries it.
    await window.page.locator('.notification-toast').waitFor();
    connections = 0;
    await Promise.all([window.page.waitForEvent('load'), window.command('Developer: Reload Window')]);
    await window.page.getByRole('treeitem', { name: 'query.sql' }).waitFor();
    await activationMs(window, 'pgstep');
    assert.equal(connections, 0);

    // The language server reads the catalog.
    await Promise.all([once(listener, 'connection'), window.page.getByRole('treeitem', { name: 'query.sql' }).click()]);
    await window.status('shop').first().waitFor();
  });

  it('shows its README with every image, and no link that leads nowhere', async () => {
    await window.press('ControlOrMeta+Shift+x');
    await window.page.locator('.extension-list-item', { hasText: 'pgstep' }).first().click();
    const readme = window.page.frameLocator('iframe.webview').frameLocator('#active-frame');
    await readme.getByRole('heading', { level: 1 }).waitFor();
    const images = await readme.locator('img').all();
    assert.equal(images.length, readFileSync(join(packageRoot, 'README.md'), 'utf8').split('![').length - 1);
    for (const image of images) await image.evaluate((element: HTMLImageElement) => element.decode());
    assert.deepEqual(await readme.locator('a:not([href^="https:"], [href^="#"])').allInnerTexts(), []);
    await window.screenshot('extension-page');
  });
});
