import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { useEditor } from './workbench';

describe('evaluating in VS Code', function () {
  const editor = useEditor(this);

  it('stops on a unique violation, and queries the uncommitted rows from the Debug Console', async () => {
    const { window, database, openFile } = editor;
    const text = readFileSync(path.join(__dirname, '../../examples/members.sql'), 'utf8');
    const lines = text.split('\n');
    await database.query(text);
    await openFile('members.sql', `SELECT club.import_members(1);${text}`);
    await window.press('F5');
    await window.stoppedAt(lines.findIndex((line) => line.includes('INSERT INTO club.members')) + 1);

    const panel = await window.page.locator('.exception-widget').innerText();
    for (const fact of [/23505/, /duplicate key value/, /\(ann@example\.com\) already exists/, /members_pkey/]) {
      assert.match(panel, fact);
    }
    await window.inlineValues('applicant.name);', "address = 'ann@example.com', applicant.name = 'A. Lee'");
    await window.inlineValues('imported integer := 0;', 'imported = 2');
    assert.match(await window.line('imported + 1').innerText(), /;$/);

    await window.evaluate('SELECT * FROM club.members WHERE email = address');
    await window.consoleLine(/ann@example\.com\s+\|\s+Ann Lee/).waitFor();
    assert.equal((await database.query('TABLE club.members')).rowCount, 0);
    await window.screenshot('error stop');

    await window.line('FROM club.applications').click({ button: 'right', position: { x: 60, y: 8 } });
    await window.pickFromMenu('Explain This Statement');
    await window.planShown('Filter: (batch_no = 1)');
    await window.screenshot('plan');

    await window.press('F5');
    await window.sessionEnded();
  });

  it('shows inline values, a selection and the text of an EXECUTE, and cancels a slow evaluation', async () => {
    const { window, openFile } = editor;
    await openFile(
      'dynamic.sql',
      `DO $$
DECLARE
  "Odd Name" integer := 6;
  Factor integer := 7;
BEGIN
  EXECUTE format('SELECT FROM generate_series(1, %s)',
    "Odd Name" * FACTOR
  );
END $$;`,
    );
    await window.setBreakpoint(6);
    await window.press('F5');
    await window.stoppedAt(6);
    await window.inlineValues('* FACTOR', '"Odd Name" = 6, FACTOR = 7');

    await window.evaluate('pg_sleep(600)');
    const cancel = window.notification('Evaluating').getByRole('button', { name: 'Cancel' });
    await cancel.waitFor();
    await window.screenshot('slow evaluation');
    await cancel.click();
    await window.consoleLine(/cancel/i).waitFor();
    await window.evaluate('factor := factor + 1');
    await window.inlineValues('* FACTOR', '"Odd Name" = 6, FACTOR = 8');

    await window.goToLine(7);
    await window.press('Home');
    await window.press('Shift+End');
    assert.equal((await (await window.hover('* FACTOR', '*')).innerText()).split('\n')[0], '48');

    await window.command('pgstep: Explain This Statement');
    await window.planShown('SELECT FROM generate_series(1, 48)');
    await window.planShown('Function Scan on generate_series');
  });
});
