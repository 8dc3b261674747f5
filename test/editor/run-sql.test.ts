import assert from 'node:assert/strict';
import { createDatabase } from '../support/cluster';
import { Grid } from './grid';
import { useEditor } from './workbench';

const RUN = 'ControlOrMeta+Enter';

describe('Run SQL in VS Code', function () {
  const editor = useEditor(this);

  async function runLine(line: number) {
    const { window } = editor;
    await window.goToLine(line);
    await window.press(RUN);
  }

  it('pages, cancels, explains, marks an error, and keeps a history without the password', async () => {
    const { window, database, openFile } = editor;
    const grid = new Grid(window.page);
    const script = [
      "SELECT generate_series(1, 10000000) AS n, 'row' AS word;",
      'SELECT pg_sleep(600);',
      "SELECT relname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname = 'public' ORDER BY 1;",
      "DO $$ BEGIN RAISE NOTICE 'on the way'; END $$;",
      "INSERT INTO run_sql_pid VALUES (pg_backend_pid()) RETURNING '😀' AS face;",
      "SELECT '😀', missing FROM pg_class;",
      "ALTER ROLE nobody_at_all PASSWORD 'hunter2';",
    ];
    await database.query('CREATE TABLE run_sql_pid (n integer)');
    await openFile('queries.sql', script.join('\r\n'));
    await runLine(1);
    await grid.cell('row');
    await window.screenshot('run-sql');

    // The results leave the keyboard in the editor.
    await window.press('ArrowDown');
    await window.press(RUN);
    await window.status('Cancel SQL').click();
    await grid.cell('Cancelled.');

    await window.line('SELECT relname').click({ position: { x: 20, y: 5 } });
    await window.command('pgstep: Explain Analyze Query');
    await grid.cell(/Scan.* on pg_namespace n/);
    await grid.status('rolled back');
    await window.screenshot('run-sql-plan');

    await window.line('DO $$').click({ position: { x: 5, y: 5 } });
    await window.press('Home');
    await window.press('ControlOrMeta+Shift+End');
    await window.press(RUN);
    await window.notification('Line 6: column "missing" does not exist. 2 of 4 statements ran before it').waitFor();
    await window.screenshot('run-sql-error');
    await grid.chooseTab('Notices');
    await grid.cell('on the way');
    await grid.chooseTab('Line 5');
    await grid.cell('😀');
    await window.line('DO $$').click({ position: { x: 5, y: 5 } });
    await window.press('F8');
    await window.status('Ln 6, Col 13').waitFor();
    await window.press('Escape');
    await window.type('-');
    await window.page.locator('.editor-instance .squiggly-error').waitFor({ state: 'detached' });

    await window.command('pgstep: Show SQL History');
    await window.page.getByText('secrets removed').waitFor();
    await window.screenshot('run-sql-history');
    await window.answer('SQL History', 'nobody_at_all');
    await window.line('ALTER ROLE nobody_at_all PASSWORD <removed>;').waitFor();

    await database.query('SELECT pg_terminate_backend(n) FROM run_sql_pid');
    await window.notification('The connection was lost').waitFor();
    await window.command('pgstep: Show SQL History');
    const entry = window.page.locator('.quick-input-list .monaco-list-row', { hasText: 'AS word' });
    await entry.hover();
    await entry.getByLabel('Run Again').click();
    await grid.cell('row');
    await database.query('DROP TABLE run_sql_pid');
  });

  it('keeps a manual transaction in sight until it ends, even once its connection is removed', async () => {
    const { window, openFile } = editor;
    const grid = new Grid(window.page);
    const other = await createDatabase({ extension: false });
    await other.query('CREATE TABLE t (n integer)');
    const kept = async () => (await other.query('SELECT n FROM t')).rows;
    await openFile('writes.sql', 'INSERT INTO t VALUES (1);\nDO $$ BEGIN PERFORM 1 / 0; END $$;');
    await window.command('pgstep: Add Connection…');
    await window.answer('Add Connection (1/2)', other.url);
    await window.answer('Add Connection (2/2)', 'ledger');
    await window.notification('Connected to ledger.').waitFor();

    await window.status('Autocommit').click();
    await window.status('Manual commit').waitFor();
    await runLine(2);
    await window.status('Transaction failed').waitFor();
    await window.screenshot('run-sql-failed');
    await window.press('F8');
    await window.page.locator('.marker-widget', { hasText: /division by zero.*inline_code_block line 1/s }).waitFor();
    await window.press('Escape');
    await window.command('pgstep: Commit Transaction');
    await window.notification('had failed, so it was rolled back').waitFor();

    await runLine(1);
    await grid.cell('INSERT 0 1');
    await window.status('Transaction open').waitFor();
    await window.press('F5');
    await window.notification('A debug run has a session of its own').waitFor();
    await window.consoleLine('Rolled back.').waitFor();
    await window.sessionEnded();

    await window.command('pgstep: Remove Connection…');
    await window.pick('ledger');
    await window.status('Transaction open on ledger').waitFor();
    await window.screenshot('run-sql-transaction');
    assert.deepEqual(await kept(), []);
    await window.notification('The connection is removed').getByRole('button', { name: 'Commit' }).click();
    await window.status('Manual commit').click();
    await window.status('Autocommit').waitFor();
    assert.deepEqual(await kept(), [{ n: 1 }]);
  });
});
