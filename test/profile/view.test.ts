import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Browser, Page } from 'playwright-core';
import { reportAssets } from '../../src/cli/report-assets';
import { chartsOf, routineKey } from '../../src/profile/charts';
import { reportHtml } from '../../src/profile/html';
import type { Profile } from '../../src/profile/profile';
import { packageRoot } from '../../src/sandbox/package-root';
import { emptyFolder, pgstep } from '../cli/pgstep';
import { launchBrowser } from '../editor/browser';
import { createDatabase } from '../support/cluster';
import { largeProfile, profileOf, routineOf } from './view-samples';

const SHOP = `-- The shop
CREATE FUNCTION nap(seconds float) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  PERFORM pg_sleep(seconds);
END $$;

CREATE FUNCTION shop(n int) RETURNS int LANGUAGE plpgsql AS $$
BEGIN
  IF n < 0 THEN
    RAISE 'negative';
  END IF;
  FOR i IN 1..n LOOP
    PERFORM nap(0.05);
  END LOOP;
  RETURN n;
END $$;`;

describe("a profile's charts, in Chromium", () => {
  let browser: Browser;
  let page: Page;
  let problems: string[] = [];

  before(async () => {
    browser = await launchBrowser();
    page = await browser.newPage({ viewport: { width: 1000, height: 500 } });
    page.on('pageerror', (error) => problems.push(error.message));
    page.on('console', (message) => problems.push(message.text()));
    page.on('request', (request) => request.isNavigationRequest() || problems.push(`asked for ${request.url()}`));
  });
  after(() => browser?.close());
  beforeEach(() => (problems = []));
  afterEach(() => assert.deepEqual(problems, []));

  const bars = () => page.locator('.bar-row');
  const frame = (name: string) => page.locator(`[role=treeitem][aria-label^="${name}"]`);
  const focusedText = () => page.evaluate(() => document.activeElement?.textContent ?? '');
  const currentLine = () => page.locator('tr[aria-current]:focus :is(th, code)').allTextContents();

  async function press(...keys: string[]): Promise<void> {
    for (const key of keys) await page.keyboard.press(key);
  }

  describe('in the HTML file', () => {
    async function open(profile: Profile, title = 'SELECT 1'): Promise<void> {
      const path = join(emptyFolder(), 'profile.html');
      writeFileSync(path, reportHtml(profile, { title, pathText: String, ...(await reportAssets()) }));
      await page.goto(pathToFileURL(path).href);
    }

    /** Gives the exit code. */
    async function openRun(sql: string, url: string, ...flags: string[]) {
      const output = join(emptyFolder(), 'profile.html');
      const { code } = await pgstep([
        'profile',
        sql,
        '--format',
        'html',
        '--output',
        output,
        '--connection',
        url,
        ...flags,
      ]);
      await page.goto(pathToFileURL(output).href);
      return code;
    }

    it('shows a real run: the slow line, the calls, the source and its coverage', async () => {
      const database = await createDatabase();
      await database.query(SHOP);
      const sources = join(emptyFolder(), 'shop.sql');
      writeFileSync(sources, SHOP);
      assert.equal(await openRun('SELECT shop(2)', database.url, '--sources', sources), 0);

      assert.equal(await page.locator('h1').textContent(), 'SELECT shop(2)');
      const [where, text, , , hits] = await bars().first().getByRole('gridcell').allTextContents();
      assert.deepEqual([where, text, hits], ['nap:4', 'PERFORM pg_sleep(seconds);', '2']);
      assert.equal(await frame('public.nap(double precision)').getAttribute('aria-level'), '2');
      assert.deepEqual(await page.locator('.missed code').allTextContents(), ["    RAISE 'negative';"]);
      assert.deepEqual(await page.locator('mark').allTextContents(), ['never true', 'never ran']);
      await page.getByText('reached 7 of 8 statements (88%) and 2 of 3 branches (67%).').waitFor();

      await bars().first().click();
      assert.deepEqual(await currentLine(), ['4', '  PERFORM pg_sleep(seconds);']);
      await page.goBack();
      assert.match(await focusedText(), /^nap:4/);
      await frame('public.shop').click();
      assert.equal(await page.locator('table:has(:focus)').getAttribute('aria-label'), 'public.shop(integer)');
    });

    it('finds the slow line of the example', async () => {
      const database = await createDatabase();
      await database.query(readFileSync(join(packageRoot, 'examples/parcels.sql'), 'utf8'));
      assert.equal(await openRun('SELECT post.total_postage()', database.url), 0);
      assert.match(await bars().first().innerText(), /RETURN \(SELECT zone/);
    });

    it('says that a run failed, above what it measured until then', async () => {
      const database = await createDatabase();
      await database.query(SHOP);
      assert.equal(await openRun('SELECT shop(-1)', database.url), 1);
      assert.match(await page.getByRole('list', { name: 'Warnings' }).innerText(), /^The run failed.*: negative$/);
      assert.equal(await bars().count(), 3);
    });

    it('works by keyboard alone', async () => {
      await open(profileOf([routineOf('main', 1), routineOf('quick', 2), routineOf('slow', 7)]));
      await press('Tab', 'ArrowDown', 'Enter');
      assert.deepEqual(await currentLine(), ['13', "  PERFORM 'quick';"]);
      await page.goBack();
      await press('Tab', 'Tab', 'ArrowDown', 'ArrowRight');
      assert.equal(await page.locator('.details').textContent(), 'public.quick(): 2 ms (20%), self 2 ms, 1 call');
      await press('Space');
      assert.deepEqual(await page.getByRole('treeitem').allTextContents(), ['main · 10 ms', 'quick · 2 ms']);
      await press('Escape', 'ArrowLeft', 'Enter');
      assert.equal(await page.locator('table:has(:focus)').getAttribute('aria-label'), 'public.slow()');
    });

    it('follows the colour scheme, and tints from blue to red', async () => {
      await open(profileOf([routineOf('main', 1)]));
      const background = (selector: string) =>
        page.$eval(selector, (found) =>
          getComputedStyle(found)
            .backgroundColor.match(/-?[\d.]+/g)!
            .map(Number),
        );
      assert.deepEqual(await background('body'), [255, 255, 255]);
      await page.emulateMedia({ colorScheme: 'dark' });
      assert.deepEqual(await background('body'), [31, 31, 31]);
      const [, redness] = await background('.bar-row:first-child .bar');
      const [, , yellowness] = await background('.bar-row:last-child .bar');
      assert.ok(redness > 0.1 && yellowness < -0.1, 'the a and b of Oklab');
    });

    it("keeps users' text as text", async () => {
      const text = `</script><!--<script><img src=x> &amp; "é" $& \u2028.`;
      const profile = { ...profileOf([routineOf(text, 1)]), warnings: [text] };
      await open(profile, text);
      for (const selector of ['h1', 'li', '.name', '.bar-row .code', '.frame', 'summary', 'tbody']) {
        assert.ok((await page.locator(selector).first().textContent())?.includes(text), selector);
      }
      assert.equal(await page.locator('img').count(), 0);
    });

    it('marks sampled times as estimates, and gives none for a line that no sample fell in', async () => {
      await open({ ...profileOf([routineOf('main', 5)]), timing: 'sampled' });
      assert.deepEqual(await bars().locator('.self').allTextContents(), ['~5 ms', '–']);
      assert.ok(await page.getByText('Times are sampled').isVisible());
    });

    it('says so when nothing ran', async () => {
      await open(profileOf([]));
      assert.match(await page.locator('main').innerText(), /^SELECT 1\s+No PL\/pgSQL has run\.$/);
    });

    it('folds a large profile, and leads to any part of it', async () => {
      await open(largeProfile());
      assert.equal(await bars().count(), 5);
      assert.equal(await page.locator('.below .note').textContent(), '3,995 other lines: 2 s (11%)');
      assert.equal(await page.locator('.frame').count(), 200 + 1800 / 40);
      await page.locator('button', { hasText: 'Show more' }).click();
      assert.equal(await bars().count(), 105);

      await frame('public.f199(').click();
      assert.deepEqual(await currentLine(), ['13', "  PERFORM 'f199';"]);
      await page.locator('.bundle').last().click();
      await frame('public.f1999(').click();
      await page.reload();
      assert.equal(await page.locator('table:has(:focus)').getAttribute('aria-label'), 'public.f1999()');
    });
  });

  describe("in the panel's script", () => {
    const callees = (ms: (index: number) => number) =>
      Array.from({ length: 30 }, (_, index) => routineOf(`f${index}`, ms(index)));
    const main = routineOf('main', 0);
    const first = profileOf([main, ...callees((index) => 30 - index)]);
    const reversed = profileOf([main, ...callees((index) => 100 + index).reverse()]);

    async function post(type: 'show' | 'update', profile: Profile): Promise<void> {
      const data = { type, charts: chartsOf(profile, { title: 'Live', pathText: String }) };
      await page.evaluate((data) => window.dispatchEvent(new MessageEvent('message', { data })), data);
    }

    before(async () => {
      await page.goto('about:blank');
      await page.setViewportSize({ width: 320, height: 300 });
      await page.evaluate('sent = []; acquireVsCodeApi = () => ({ postMessage: (message) => sent.push(message) })');
      await page.addStyleTag({ content: (await reportAssets()).style });
      await page.addScriptTag({ path: join(packageRoot, 'dist/webview/profile.js') });
    });
    beforeEach(() => post('show', first));

    it('fits beside an editor', async () => {
      assert.equal(await page.evaluate('document.documentElement.scrollWidth'), 320);
    });

    it('keeps the scroll and the focused line when an update reorders everything', async () => {
      await bars().nth(8).focus();
      const scrolled = await page.evaluate(() => scrollY);
      assert.ok(scrolled > 0);
      await post('update', reversed);
      assert.match((await bars().first().textContent())!, /^f29:13/);
      assert.equal(await page.evaluate(() => scrollY), scrolled);
      await press('Enter');
      const reveal = { type: 'reveal', routineKey: routineKey(first.routines[9]), bodyLine: 3 };
      assert.deepEqual(await page.evaluate('sent.at(-1)'), reveal);
    });

    it('keeps the zoom and the focused frame through an update, but not for a new profile', async () => {
      await frame('public.f0(').click({ modifiers: ['Shift'] });
      await post('update', reversed);
      assert.equal(await focusedText(), 'f0 · 100 ms');
      assert.equal(await page.getByRole('treeitem').count(), 2);
      await post('show', reversed);
      assert.equal(await page.getByRole('treeitem').count(), 31);
    });
  });
});
