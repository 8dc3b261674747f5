import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { Grid } from './grid';
import { useEditor } from './workbench';

const ODD_VALUES = `CREATE FUNCTION odd_values(n integer) RETURNS TABLE (id integer, "<b>note</b>" text, amount numeric, doc jsonb)
LANGUAGE plpgsql AS $$ BEGIN
  RETURN QUERY SELECT i, (ARRAY[NULL, '', 'NULL', E' a\\tb\\nc ', '=1+1', '<img src=x>', repeat('long ', 2000) || 'end'])[i],
    -1.50 * i, jsonb_build_object('n', i) FROM generate_series(1, n) i;
END $$;`;

describe('the result grid', function () {
  const editor = useEditor(this);

  it("shows a console query's rows and then the run's, to be read, copied and exported by keyboard", async () => {
    const { window, folder, openFile } = editor;
    const grid = new Grid(window.page);
    await openFile('odd.sql', ODD_VALUES);
    await window.setBreakpoint(3);
    await window.press('F5');
    await window.form.opened('odd_values');
    await window.form.input('n').fill('1200');
    await window.form.submit();
    await window.stoppedAt(3);
    await window.evaluate('SELECT n AS a, n + 1 AS a');
    await window.consoleLine(/1200 \| 1201/).waitFor();
    await window.page.getByRole('tab', { name: 'SQL Results' }).click();
    await grid.cell('1201');
    assert.deepEqual(await grid.columns(), ['a', 'a']);
    await window.page.getByRole('tab', { name: 'Debug Console' }).click();
    await window.press('F5');

    await grid.status('The first 1,000 of 1,200 rows');
    await window.page.getByRole('tab', { name: 'Debug Console' }).click();
    await window.notification('returned 1200 rows').getByRole('button', { name: 'Show Result' }).click();
    await window.page.getByRole('tab', { name: 'SQL Results', selected: true }).waitFor();
    await grid.select('-1.50');
    assert.deepEqual(await grid.columns(), ['id', '<b>note</b>', 'amount', 'doc']);
    const notes = (await grid.rows()).slice(0, 7).map((row) => row[1]);
    assert.deepEqual(notes, [null, '', 'NULL', '·a→b↵c·', '=1+1', '<img src=x>', `${'long '.repeat(59)}long…`]);
    for (const key of ['Shift+ArrowLeft', ...Array<string>(4).fill('Shift+ArrowDown')]) await window.press(key);
    await grid.active('=1+1');
    await window.screenshot('grid', { highContrast: true });
    await window.page.context().grantPermissions(['clipboard-read', 'clipboard-write']);
    await window.press('ControlOrMeta+c');
    await window.status('Copied.').waitFor();
    assert.equal(
      await window.page.evaluate(() => navigator.clipboard.readText()),
      `\t-1.50\n""\t-3.00\nNULL\t-4.50\n" a\tb\nc "\t-6.00\n'=1+1\t-7.50`,
    );

    for (const key of ['ArrowDown', 'ArrowDown', 'Enter']) await window.press(key);
    await window.tab('row 7').waitFor();
    await window.line('long long').click();
    await window.press('ControlOrMeta+End');
    await window.status('Col 10004').waitFor();

    await grid.select('5');
    await window.press('ControlOrMeta+End');
    await window.press('Home');
    await grid.active('1000');
    assert.ok((await grid.rows()).length < 50);

    await grid.click('Export JSON');
    await window.page.getByRole('button', { name: 'Export These' }).click();
    await grid.saveAsOffered();
    await window.notification('Exported only the first 1,000 rows').waitFor();
    const exported = JSON.parse(readFileSync(path.join(folder, 'result.json'), 'utf8'));
    assert.deepEqual(exported[3], { id: 4, '<b>note</b>': ' a\tb\nc ', amount: '-6.00', doc: '{"n": 4}' });
  });

  it('pages, scrolls sideways, folds a tree, and exports more rows than it keeps', async () => {
    const { window, folder, openFile } = editor;
    const grid = new Grid(window.page);
    const wide = Array.from({ length: 1600 }, (_, index) => `'c${index}'`).join();
    await openFile('paged.sql', `SELECT ${wide};\nSELECT generate_series(1, 100500) AS n;`);
    await window.command('pgstep: Run File');
    await grid.select('1');
    await window.press('ControlOrMeta+End');
    await grid.active('200');
    await grid.status('1,200 rows so far');
    await window.press('ArrowDown');
    await grid.active('201');

    await grid.chooseTab('Statements');
    await window.press('ArrowRight');
    await grid.select('c0');
    await window.press('End');
    await grid.active('c1599');
    assert.ok((await grid.columns()).length < 30);
    await grid.chooseTab('Line 2');
    await grid.cell('200');

    await grid.click('Export CSV');
    await grid.saveAsOffered();
    await grid.status('The first 100,000 of 100,500 rows. The others were exported');
    const numbers = Array.from({ length: 100_500 }, (_, index) => index + 1);
    assert.ok(readFileSync(path.join(folder, 'result.csv'), 'utf8') === `\ufeffn\r\n${numbers.join('\r\n')}\r\n`);

    await openFile('tree.sql', 'SELECT i FROM generate_series(1, 1000) i ORDER BY i DESC');
    await window.command('pgstep: Explain Query');
    await grid.select(/^Sort/);
    await grid.cell(/^Function Scan/);
    await window.screenshot('grid tree');
    await window.press('ArrowLeft');
    await (await grid.frame()).getByRole('row', { expanded: false }).waitFor();
    assert.equal((await grid.rows()).filter(([node]) => node?.startsWith('Function Scan')).length, 0);

    await openFile('midway.sql', 'SELECT i, 1 / (900 - i) FROM generate_series(1, 1000) i');
    await window.command('pgstep: Run File');
    await grid.select('1');
    await window.press('ControlOrMeta+End');
    await grid.status('899 rows so far');
    await window.press('ControlOrMeta+End');
    await grid.problem('division by zero');
    await grid.status('Incomplete: stopped after 899 rows');
    await window.screenshot('grid failed');
  });
});
