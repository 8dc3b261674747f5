import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { createDatabase, type TestDatabase } from '../support/cluster';
import { Explorer } from './explorer';
import { Grid } from './grid';
import { HeatView } from './heat';
import { useEditor } from './workbench';

const MULTIPLES = `CREATE FUNCTION depot.multiples(step integer) RETURNS TABLE (place name, multiple integer) LANGUAGE plpgsql AS $$
BEGIN
  ASSERT step > 0;
  RETURN QUERY SELECT current_database(), step * i FROM generate_series(1, 2) i;
END $$;
`;

const SCHEMA = `
  CREATE SCHEMA depot;
  ${MULTIPLES}
  CREATE TABLE depot.crates (id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY, label text NOT NULL);
  INSERT INTO depot.crates (label) VALUES ('pears');
  CREATE FUNCTION depot.stamp() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  RETURN NEW;
END $$;
  CREATE TRIGGER stamped BEFORE INSERT OR UPDATE ON depot.crates FOR EACH ROW EXECUTE FUNCTION depot.stamp();
  CREATE FUNCTION depot."$(zap) \${x}
Crate"() RETURNS text LANGUAGE sql AS $$ SELECT 'odd' $$;`;

describe('the explorer in VS Code', function () {
  const editor = useEditor(this);
  /** Not the one that the `PG*` variables name. */
  let database: TestDatabase;
  let explorer: Explorer;

  before(async () => {
    database = await createDatabase();
    await database.query(SCHEMA);
    await database.query(`ALTER DATABASE ${database.name} SET session_preload_libraries = 'pgstep'`);
    explorer = new Explorer(editor.window);
    await editor.window.tidy();
  });

  after(async () => {
    const { window } = editor;
    await explorer.show();
    await explorer.choose('warehouse', 'Remove Connection');
    await window.page.getByRole('button', { name: 'Remove', exact: true }).click();
    await explorer.described('PG* environment', 'active');
    assert.deepEqual(await explorer.labels(), ['PG* environment']);
    await window.press('ControlOrMeta+Shift+e');
  });

  it('goes from adding a connection, through the tree and the form, to a stop and the grid, with no file open', async () => {
    const { window } = editor;
    assert.equal(await window.page.locator('.tabs-container .tab').count(), 0);
    await explorer.show();
    await explorer.click('Add Connection');
    await window.answer('Add Connection (1/2)', database.url);
    await window.answer('Add Connection (2/2)', 'warehouse');
    await explorer.described('warehouse', 'active');
    // The tree's own connection counts, and not the active one.
    await explorer.choose('PG* environment', 'Make Active');
    await explorer.described('PG* environment', 'active');

    await explorer.toggle('warehouse', 'depot', 'Functions');
    await explorer.described('multiples(step integer)', '→ TABLE(place name, multiple integer)');
    await explorer.row('$(zap) ${x}↵Crate()').waitFor();
    await window.screenshot('explorer');
    await explorer.choose('multiples(step integer)', 'Debug');
    await window.form.opened('multiples');
    await explorer.described('warehouse', 'active');
    await window.form.input('step').fill('21');
    await window.form.submit();
    await window.stoppedAt(6);
    await window.variableShown('Arguments', 'step', '21');
    await window.press('F5');
    await window.sessionEnded();

    const grid = new Grid(window.page);
    await grid.cell('42');
    assert.deepEqual(await grid.rows(), [
      [database.name, '21'],
      [database.name, '42'],
    ]);
    await window.screenshot('explorer result');
  });

  it('opens a profiled routine at its slowest line, and a new query on its connection', async () => {
    const { window } = editor;
    await explorer.show();
    await explorer.choose('multiples(step integer)', 'Profile');
    await window.form.opened('multiples');
    await window.press('Enter');
    await new HeatView(window.page).on(window.line('RETURN QUERY'));

    await explorer.choose('PG* environment', 'Make Active');
    await explorer.choose('warehouse', 'New Query');
    await window.tab('Untitled').waitFor();
    await window.page.keyboard.insertText('SELECT label FROM depot.crates');
    await window.press('ControlOrMeta+Enter');
    await new Grid(window.page).cell('pears');
  });

  it('filters on the server, shows definitions, data and scripts, and follows DDL', async () => {
    const { window, folder } = editor;
    await explorer.show();
    await explorer.filter('CRATE');
    await explorer.described('crates', 'depot');
    await explorer.toggle('crates', 'Size and Usage');
    await explorer.described('Index size', '16 kB');
    await explorer.choose('crates', 'Show Data');
    await new Grid(window.page).cell('pears');
    const offered = await explorer.choose('crates', 'Show Definition');
    assert.ok(!offered.includes('Debug') && offered.includes('Copy Name'), offered.join());
    await window.line('CREATE TABLE depot.crates (').waitFor();
    await window.screenshot('explorer definition');

    await explorer.choose('$(zap) ${x}↵Crate()', 'Edit Source');
    await window.line('CREATE OR REPLACE FUNCTION depot."$(zap) ${x}').waitFor();
    await explorer.choose('$(zap) ${x}↵Crate()', 'Open DROP Script');
    await window.line('DROP FUNCTION depot."$(zap) ${x}').waitFor();
    assert.equal((await database.query("SELECT FROM pg_proc WHERE proname LIKE '%Crate'")).rowCount, 1);
    await window.command('pgstep: Run Statement at Cursor');
    await explorer.row('$(zap) ${x}↵Crate()').waitFor({ state: 'detached' });

    await explorer.click('Clear Explorer Filter');
    await explorer.row('Schemas').waitFor();
    await explorer.filter('depot');
    await explorer.row('Schemas').waitFor({ state: 'detached' });
    await explorer.choose('depot', 'New Function');
    await window.pick('Procedure');
    await window.line('CREATE OR REPLACE PROCEDURE depot.name(').waitFor();

    // A routine's definition is debugged where it came from, and reading it leaves the active connection alone.
    await explorer.choose('PG* environment', 'Make Active');
    await explorer.described('PG* environment', 'active');
    await explorer.toggle('depot', 'Functions');
    await explorer.row('multiples(step integer)').click();
    await window.line('RETURN QUERY').click();
    await window.press('F5');
    await window.form.opened('multiples');
    await explorer.described('PG* environment', 'active');

    writeFileSync(path.join(folder, 'depot.sql'), `-- The depot\n\n${MULTIPLES}`);
    await explorer.choose('multiples(step integer)', 'Edit Source');
    await window.tab('depot.sql').waitFor();
    await window.status('Ln 3,').waitFor();

    // With a breakpoint in the routine, there is no stop on entry.
    await window.setBreakpoint(6);
    await explorer.choose('multiples(step integer)', 'Debug');
    await window.form.opened('multiples');
    await window.form.submit();
    await window.stoppedAt(6);
  });

  it('debugs a trigger through a statement or a global breakpoint, and retries after a failure', async () => {
    const { window } = editor;
    await explorer.show();
    await explorer.filter('stamp');
    await explorer.described('stamp()', 'depot');
    await explorer.choose('stamp()', 'Debug');
    await window.pick('UPDATE');
    await window.form.opened('stamped ON depot.crates');
    await window.screenshot('explorer trigger');
    await window.form.submit();
    await window.stoppedAt(6);
    await window.variableShown('Trigger', 'TG_OP', "'UPDATE'");
    await window.press('F5');
    await window.sessionEnded();

    await explorer.show();
    await explorer.choose('stamped ON depot.crates', 'Set Global Breakpoint');
    await window.status('waiting').waitFor();
    const insert = (await database.connect()).query("INSERT INTO depot.crates (label) VALUES ('figs')");
    await window.variableShown('Trigger', 'TG_OP', "'INSERT'");
    await window.tidy();
    await insert;

    const allow = (isAllowed: boolean) =>
      editor.database.query(`ALTER DATABASE ${database.name} ALLOW_CONNECTIONS ${isAllowed}`);
    await allow(false);
    await database.query(`
      SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()`);
    await explorer.show();
    await explorer.click('Clear Explorer Filter');
    await explorer.row(/not currently accepting connections/).waitFor();
    await window.screenshot('explorer failure');
    await allow(true);
    await explorer.row('Retry').click();
    await explorer.row('Schemas').waitFor();
  });
});
