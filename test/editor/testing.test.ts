import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { examplesDirectory } from '../../src/sandbox/sandbox';
import { useEditor } from './workbench';

/** Under a name that no other test of this window uses, and that is in view at the top of the coverage. */
const example = (name: string) =>
  readFileSync(path.join(examplesDirectory, name), 'utf8').replaceAll('billing', 'accounts');
const code = example('billing.sql');
const script = example('tests/billing.sql');
const lineOf = (text: string, part: string) => text.split('\n').findIndex((line) => line.includes(part)) + 1;
const FAILING = 'a discount holds for its own line only';

describe('pgTAP in the Test Explorer', function () {
  const editor = useEditor(this);
  const pathOf = (name: string) => path.join(editor.folder, name);
  const item = (name: string | RegExp) => editor.window.page.locator('.test-explorer').getByRole('treeitem', { name });

  const tally = (text: string) => editor.window.page.locator('.test-explorer .result-summary', { hasText: text });

  before(async () => {
    await editor.database.query(code);
    mkdirSync(pathOf('checks'));
    writeFileSync(pathOf('accounts.sql'), code);
    writeFileSync(pathOf('checks/orders.pg'), script);
  });

  it('shows have and want at the line of a failure', async () => {
    const { window } = editor;
    await window.open(pathOf('checks/orders.pg'));
    await window.page.locator('.testing-run-glyph').first().click();
    await window.page.locator('.testing-run-glyph.codicon-testing-failed-icon').first().waitFor();
    await window.page.getByRole('tab', { name: 'Testing' }).click();
    await item(/^checks/)
      .locator('.monaco-tl-twistie')
      .click({ modifiers: ['Alt'] });
    await tally('3/4').waitFor();
    await item('ten of a kind earn 10% (Passed)').waitFor();

    await item(`${FAILING} (Failed)`).click();
    await window.status(`Ln ${lineOf(script, FAILING)},`).waitFor();
    const diff = window.page.locator('.test-output-peek .monaco-diff-editor');
    await diff.locator('.original .view-line', { hasText: '410.00' }).waitFor();
    await diff.locator('.modified .view-line', { hasText: '405.00' }).waitFor();
    await window.screenshot('test failure');
  });

  it('stops at a breakpoint in the code under test, and Stop there rolls back and ends the run', async () => {
    const { window, database } = editor;
    const line = lineOf(code, "RAISE NOTICE 'billed");
    await window.open(pathOf('accounts.sql'));
    await window.setBreakpoint(line);
    await window.command('Test: Debug All Tests');
    await window.stoppedAt(line);
    await window.variableShown('Locals', 'net', '70.00');
    await window.screenshot('test stop');
    await window.press('Shift+F5');
    await window.sessionEnded();
    await window.command('Testing: Focus on Test Explorer View');
    await item('an invoice is added to what the customer owes (Skipped)').waitFor();
    await item(`${FAILING} (Failed)`).waitFor();
    assert.equal((await database.query('TABLE accounts.invoices')).rowCount, 0);
  });

  it('shows the statements that no test reaches', async () => {
    const { window } = editor;
    await window.command('Test: Run All Tests with Coverage');
    await window.page.getByRole('treeitem', { name: /^accounts\.sql coverage/ }).click();
    await window.tab('accounts.sql').waitFor();
    const missed = lineOf(code, 'RAISE EXCEPTION');
    await window.goToLine(missed);
    const gutter = (kind: string) => window.page.locator(`.coverage-deco-gutter.coverage-deco-${kind}`);
    await gutter('miss')
      .filter({ hasText: new RegExp(`^${missed}$`) })
      .waitFor();
    await gutter('hit')
      .filter({ hasText: new RegExp(`^${missed + 2}$`) })
      .waitFor();
    await window.press('ControlOrMeta+j');
    await window.page
      .locator('.editor-actions')
      .getByLabel(/Inline/)
      .click();
    await window.line('IF NOT FOUND').locator('.coverage-deco-branch-miss-indicator').waitFor();
    assert.doesNotMatch(await window.line('IF NOT FOUND').innerText(), /×/, 'The heat map of the debug run is gone');
    await window.page.mouse.move(200, 650);
    await window.screenshot('coverage');
    await window.command('Test: Clear Coverage');
  });

  it('follows new files, edits and deletions, and cancels a run', async () => {
    const { window, database } = editor;
    const slow = 'CREATE FUNCTION test_slow() RETURNS SETOF text LANGUAGE sql AS $$ SELECT pg_sleep(600)::text $$;\n';
    await window.command('Testing: Focus on Test Explorer View');
    mkdirSync(pathOf('later'));
    writeFileSync(pathOf('later/Slow.SQL'), slow);
    rmSync(pathOf('checks'), { recursive: true });
    await item(/^later/).waitFor();
    await item(/^checks/).waitFor({ state: 'detached' });

    await window.open(pathOf('later/Slow.SQL'));
    await window.page.locator('.testing-run-glyph').click();
    const sleepers = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'";
    while (!(await database.query(sleepers)).rowCount) await database.query('SELECT pg_sleep(0.05)');
    await window.page
      .getByRole('button', { name: /^Cancel Test Run/ })
      .first()
      .click();
    while ((await database.query(sleepers)).rowCount) await database.query('SELECT pg_sleep(0.05)');

    await window.goToLine(2);
    await window.page.keyboard.insertText(slow.replace('test_slow', 'test_unsaved'));
    await window.page.locator('.testing-run-glyph').nth(1).waitFor();
  });
});
