import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { useEditor } from './workbench';

describe('debugging in VS Code', function () {
  const editor = useEditor(this);

  it('takes F9, F5 and a filled form, stops, and shows the fields of a record on hover', async () => {
    const { window, folder } = editor;
    const lines = readFileSync(path.join(folder, 'vowels.sql'), 'utf8').split('\n');
    const returnLine = lines.findIndex((line) => line.includes('RETURN tally.a')) + 1;
    await window.open(path.join(folder, 'vowels.sql'));
    await window.setBreakpoint(returnLine);
    await window.press('F5');

    await window.form.opened('count_vowels_by_letter');
    await window.page.keyboard.type('The quick brown fox jumps over the lazy dog.');
    await window.screenshot('first form');
    await window.press('Enter');
    await window.stoppedAt(returnLine);
    await window.form.closed();
    await window.variableShown('Locals', 'tally', '{a: 1, e: 3, i: 1, o: 4, u: 2}');

    const hover = await window.hover('RETURN tally.a', 'tally');
    assert.deepEqual(await window.fields(hover), { a: '1', e: '3', i: '1', o: '4', u: '2' });
    await window.screenshot('hover');

    await window.press('F5');
    await window.notification('count_vowels_by_letter returned 11. Rolled back.').waitFor();
    await window.screenshot('finished');
  });

  it('debugs a DO block from its CodeLens, and hovers quoted names and fields', async () => {
    const { window, openFile } = editor;
    await openFile(
      'block.pgsql',
      `SELECT 1 / 0;

DO $$
DECLARE
  "Odd Name" text := '\${workspaceFolder}';
  point record;
BEGIN
  SELECT 7 AS x INTO point;
  RAISE NOTICE 'got % %', "Odd Name", point.x::text;
END
$$;`,
    );
    await window.status('PL/pgSQL').waitFor();
    await window.setBreakpoint(9);
    await window.lenses.click();
    await window.stoppedAt(9);
    assert.match(await (await window.hover('RAISE', 'Odd')).innerText(), /'\$\{workspaceFolder\}'/);
    assert.equal((await (await window.hover('RAISE', 'x')).innerText()).split('\n')[0], '7');
    await window.press('F5');
    await window.consoleLine('got ${workspaceFolder} 7').waitFor();
  });

  it("runs the text as edited, again after a restart, and leaves the server's routine alone", async () => {
    const { window, database, openFile } = editor;
    const text = `CREATE FUNCTION answer() RETURNS integer LANGUAGE plpgsql AS $$
DECLARE n integer := 1
;BEGIN
  RETURN n;
END $$;`;
    await database.query(text);
    await openFile('answer.sql', text);
    await window.setBreakpoint(4);
    await window.goToLine(2);
    await window.press('End');
    await window.page.keyboard.type('0');
    await window.press('F5');
    await window.variableShown('Locals', 'n', '10');

    await window.goToLine(2);
    await window.press('End');
    await window.page.keyboard.type('0');
    await window.goToLine(1);
    await window.page.keyboard.insertText('SELECT 1 / 0;\n');
    await window.press('ControlOrMeta+Shift+F5');
    await window.variableShown('Locals', 'n', '100');
    await window.stoppedAt(5);

    await window.press('F5');
    await window.sessionEnded();
    assert.deepEqual((await database.query('SELECT answer()')).rows, [{ answer: 1 }]);
  });

  it('debugs a document that was never saved', async () => {
    const { window } = editor;
    await window.command('File: New Untitled Text File');
    await window.tab('Untitled').waitFor();
    await window.command('Change Language Mode');
    await window.page.keyboard.type('plpgsql');
    await window.pick('PL/pgSQL');
    await window.status('PL/pgSQL').waitFor();
    await window.page.keyboard.insertText('DO $$ DECLARE n integer := 5; BEGIN\nPERFORM n; END $$');
    await window.setBreakpoint(2);
    await window.press('F5');
    await window.stoppedAt(2);
    await window.variableShown('Locals', 'n', '5');
  });

  it('asks for the statement that fires a trigger function', async () => {
    const { window, database, openFile } = editor;
    const text = `CREATE OR REPLACE FUNCTION add_tax() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  NEW.total := NEW.total * 2;
  RETURN NEW;
END $$;`;
    await database.query(`${text}
      CREATE TABLE sales (total integer);
      CREATE TRIGGER add_tax BEFORE INSERT ON sales FOR EACH ROW EXECUTE FUNCTION add_tax()`);
    await openFile('tax.sql', text);
    await window.setBreakpoint(4);
    await window.press('F5');
    await window.form.opened('add_tax');
    await window.press('Enter');
    await window.form.problem('Write the statement').waitFor();
    await window.screenshot('trigger form');

    await window.form.input('Statement that fires the trigger').fill('INSERT INTO sales VALUES (21)');
    await window.form.submit();
    await window.stoppedAt(4);
    await window.form.closed();
    assert.match(await (await window.hover('NEW.total :=', 'total')).innerText(), /^42/);
    await window.press('F5');
    await window.notification('add_tax finished. Rolled back.').waitFor();
    assert.equal((await database.query('TABLE sales')).rowCount, 0);
  });

  it('asks for the command that fires an event trigger function', async () => {
    const { window, database, openFile } = editor;
    const text = `CREATE OR REPLACE FUNCTION note_ddl() RETURNS event_trigger LANGUAGE plpgsql AS $$
BEGIN
  RAISE NOTICE 'saw %', TG_TAG;
END $$;`;
    await database.query(`${text}
      CREATE EVENT TRIGGER note_ddl ON ddl_command_start WHEN TAG IN ('CREATE SEQUENCE') EXECUTE FUNCTION note_ddl()`);
    await openFile('ddl.sql', text);
    await window.setBreakpoint(3);
    await window.press('F5');
    await window.form.opened('note_ddl');
    await window.form.input('Statement that fires the trigger').fill('CREATE SEQUENCE tickets');
    await window.form.submit();
    await window.stoppedAt(3);
    await window.form.closed();
    assert.match(await (await window.hover('RAISE', 'TG_TAG')).innerText(), /'CREATE SEQUENCE'/);
    await window.press('F5');
    await window.notification('note_ddl finished. Rolled back.').waitFor();
  });

  it('runs only the plain statement at the cursor, and stops in what it calls', async () => {
    const { window, database, openFile } = editor;
    const text = `CREATE FUNCTION halve(n integer) RETURNS integer LANGUAGE plpgsql AS $$ BEGIN
  RETURN n / 2;
END $$;`;
    await database.query(text);
    await openFile('halve.sql', `${text}\nSELECT 1 / 0;\nSELECT halve(2468);\nSELECT 1 / 0;`);
    await window.setBreakpoint(2);
    await window.goToLine(5);
    await window.press('F5');
    await window.stoppedAt(2);
    await window.variableShown('Arguments', 'n', '2468');
    await window.press('F5');
    await window.consoleLine('1234').waitFor();
  });

  it('opens a routine that has no file read-only, and keeps its breakpoint for the next run', async () => {
    const { window, database, openFile } = editor;
    await database.query(`CREATE FUNCTION "only here"(n integer) RETURNS integer LANGUAGE plpgsql AS $$
BEGIN
  n := n + 1;
  RETURN n;
END $$`);
    await openFile('caller.sql', 'DO $$ BEGIN\n  PERFORM "only here"(1);\nEND $$;');
    await window.setBreakpoint(2);
    await window.press('F5');
    await window.stoppedAt(2);
    await window.press('F11');
    await window.tab('only here').waitFor();
    await window.variableShown('Arguments', 'n', '1');

    await window.line('RETURN n').click();
    await window.page.keyboard.type('x');
    await window.page.getByText('Cannot edit in read-only editor').first().waitFor();
    await window.press('F9');
    await window.page.locator('.glyph-margin-widgets .codicon-debug-breakpoint').waitFor();
    await window.screenshot('server source');
    await window.press('Shift+F5');
    await window.sessionEnded();

    await window.command('View: Close Editor');
    await window.tab('caller.sql').waitFor();
    await window.command('pgstep: Open Routine from Server…');
    await window.pick('only here');
    await window.tab('only here').waitFor();
    await window.press('F5');
    await window.form.opened('only here');
    await window.page.keyboard.type('40');
    await window.press('Enter');
    await window.variableShown('Arguments', 'n', '41');
  });
});
