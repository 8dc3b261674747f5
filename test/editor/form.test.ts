import assert from 'node:assert/strict';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { useEditor } from './workbench';

describe('the parameter form', function () {
  const editor = useEditor(this);

  it('passes values, NULL, expressions and defaults, remembers them, and offers another run', async () => {
    const { window, openFile } = editor;
    const { form } = window;
    await openFile(
      'label.sql',
      `CREATE FUNCTION label(note text, "<b>size</b>" integer, OUT said text, bigint, tags text[] DEFAULT '{new}')
LANGUAGE plpgsql AS $$
BEGIN
  said := format('%L %L %s %s', note, $2, $4, tags);
END $$;`,
    );
    await window.lenses.click();
    await form.opened('label');
    assert.deepEqual(await form.names(), ['note', '<b>size</b>', '$4', 'tags']);
    await form.input('note').fill("it's ${file}");
    await form.checkbox('<b>size</b>', 'NULL').check();
    await form.input('$4').fill('6 * 7');
    await form.checkbox('$4', 'Expression').check();
    await window.screenshot('form');
    await form.submit();

    const offer = window.notification("label returned 'it''s ${file}' NULL 42 {new}. Rolled back.");
    await offer.getByRole('button', { name: 'Change Arguments' }).click();
    await form.opened('label');
    assert.equal(await form.input('note').inputValue(), "it's ${file}");
    assert.ok(await form.checkbox('<b>size</b>', 'NULL').isChecked());
    assert.ok(await form.checkbox('$4', 'Expression').isChecked());
    assert.ok(await form.checkbox('tags', "Use default '{new}'").isChecked());
    await form.input('note').fill('');
    await form.input('tags').fill('{a,b}');
    await window.press('F5');

    const second = window.notification("label returned '' NULL 42 {a,b}.");
    await second.waitFor();
    await form.closed();
    await window.setBreakpoint(4);
    await second.getByRole('button', { name: 'Run Again' }).click();
    await window.stoppedAt(4);
    await window.variableShown('Arguments', '$4', '42');
  });

  it('stays open to say why a value is refused, and closes on Escape', async () => {
    const { window, openFile } = editor;
    await openFile(
      'twice.sql',
      'CREATE FUNCTION twice(n int) RETURNS int LANGUAGE plpgsql AS $$ BEGIN RETURN 2 * n; END $$;',
    );
    await window.press('F5');
    await window.form.opened('twice');
    await window.page.keyboard.type('two');
    await window.press('Enter');
    assert.match(
      await window.form.problem('is not valid').innerText(),
      /syntax for type integer: "two".*an Expression field/,
    );
    await window.screenshot('form refusal');
    await window.form.input('n').press('Escape');
    await window.form.closed();
  });

  it('asks for only what launch.json leaves out', async () => {
    const { window, database, folder } = editor;
    await database.query(`CREATE FUNCTION total(prices integer[], tip integer) RETURNS integer LANGUAGE plpgsql
      AS $$ BEGIN RETURN prices[1] + prices[2] + tip; END $$`);
    const configuration = { type: 'plpgsql', request: 'launch', name: 'Sum up', routine: 'total', args: [[10, 20]] };
    const settings = path.join(folder, '.vscode');
    mkdirSync(settings);
    try {
      writeFileSync(path.join(settings, 'launch.json'), JSON.stringify({ configurations: [configuration] }));
      await window.press('ControlOrMeta+Shift+d');
      await window.page.locator('.start-debug-action-item', { hasText: 'Sum up' }).waitFor();
      await window.press('F5');
      await window.form.opened('total');
      assert.deepEqual(await window.form.names(), ['tip']);
      await window.page.keyboard.type('3');
      await window.press('Enter');
      await window.notification('total returned 33.').waitFor();
    } finally {
      rmSync(settings, { recursive: true });
      await window.page.locator('.start-debug-action-item', { hasText: 'Sum up' }).waitFor({ state: 'detached' });
    }
  });
});
