import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { environmentWithoutLibpq } from '../../src/sandbox/programs';
import { startFromLaunchJson } from './launch-json';
import { useEditor } from './workbench';

const twice = (name: string) => `CREATE FUNCTION ${name}(n integer) RETURNS integer LANGUAGE plpgsql AS $$
BEGIN
  RETURN 2 * n;
END $$;
`;

describe('attaching in VS Code', function () {
  const editor = useEditor(this);
  const preload = (how: string) => editor.database.query(`ALTER DATABASE ${editor.database.name} ${how}`);
  beforeEach(() => preload("SET session_preload_libraries = 'pgstep'"));
  after(() => preload('RESET session_preload_libraries'));

  async function deploy(name: string, text: string) {
    await editor.database.query(text);
    await editor.openFile(name, text);
  }

  const fromLaunchJson = (attributes: object, use: () => Promise<void>) =>
    startFromLaunchJson(editor, { request: 'attach', ...attributes }, use);

  function psql(sql: string) {
    const args = ['--no-psqlrc', '--quiet', '--no-align', '--tuples-only', '--command', sql, editor.database.url];
    const finished = promisify(execFile)('psql', args, { env: environmentWithoutLibpq() });
    // A test that fails early never awaits it.
    finished.catch(() => undefined);
    return finished;
  }

  it("stops psql's UPDATE in a trigger, shows NEW on hover, and writes the field that is changed", async () => {
    const { window, database } = editor;
    const text = readFileSync(path.join(__dirname, '../../examples/stock.sql'), 'utf8');
    const returnLine = text.split('\n').findIndex((line) => line.includes('RETURN NEW')) + 1;
    await deploy('stock.sql', text);
    await window.setBreakpoint(returnLine - 2);
    await window.lens('Attach').click();
    await window.status('1 breakpoint · waiting').waitFor();

    const update = psql("UPDATE stock.items SET on_hand = on_hand - 8 WHERE product = 'kettle' RETURNING *");
    await window.stoppedAt(returnLine - 2);
    await window.press('F10');
    await window.stoppedAt(returnLine);
    await window.status('1 breakpoint · 1 held').waitFor();
    await window.consoleLine('ordering 6 of kettle').waitFor();
    const hover = await window.hover('RETURN NEW', 'NEW');
    assert.deepEqual(await window.fields(hover), { product: "'kettle'", on_hand: '4', reorder_at: '5', on_order: '6' });
    await window.screenshot('attach hover');

    await window.setField('Trigger', 'NEW', 'on_order', '99');
    await window.screenshot('attach changed');
    await window.press('F5');
    const { stdout, stderr } = await update;
    assert.equal(stdout, 'kettle|4|5|99\n');
    assert.match(stderr, /ordering 6 of kettle/);
    const { rows } = await database.query("SELECT on_order FROM stock.items WHERE product = 'kettle'");
    assert.deepEqual(rows, [{ on_order: 99 }]);

    await window.status('1 breakpoint · waiting').click();
    await window.sessionEnded();
    await window.status('1 breakpoint').waitFor({ state: 'detached' });
  });

  it('adds a second routine to the same session, keeps both on restart, and detaches when both are disarmed', async () => {
    const { window, database } = editor;
    await database.query(twice('"Second One"').replace('n integer', 'n smallint'));
    await deploy('pair.sql', twice('first_one') + twice('"Second One"'));
    await window.lens('Attach').nth(1).waitFor();
    await window.lens('Attach').first().click();
    await window.status('first_one · waiting').waitFor();
    await window.line('RETURN').click();
    await window.lens('Disarm').waitFor();
    await window.lens('Attach').click();
    await window.status('2 routines · waiting').waitFor();
    await window.lens('Disarm').nth(1).waitFor();
    await window.screenshot('attach armed');
    const debuggers = async () => (await database.query('SELECT DISTINCT debugger_pid FROM pgstep_activity')).rows;
    const before = await debuggers();
    assert.equal(before.length, 1);

    await window.press('ControlOrMeta+Shift+F5');
    const armedAnew = "SELECT FROM pgstep_activity WHERE kind = 'breakpoint' AND debugger_pid <> $1 OFFSET 1";
    while (!(await database.query(armedAnew, [before[0].debugger_pid])).rowCount);
    assert.equal((await psql('SELECT "Second One"(1::smallint)')).stdout, '2\n');
    const call = psql('SELECT "Second One"(21)');
    await window.stoppedAt(7);
    await window.press('F5');
    assert.equal((await call).stdout, '42\n');

    await window.line('RETURN').click();
    await window.lens('Disarm').first().click();
    await window.status('"Second One" · waiting').waitFor();
    await window.lens('Attach').waitFor();
    await window.lens('Disarm').click();
    await window.sessionEnded();
  });

  it('attaches to a session picked from a list, pauses it, and lets it finish on detach', async () => {
    const { window, database } = editor;
    await database.query('CREATE TABLE finish_line ()');
    await deploy(
      'endless.sql',
      `CREATE FUNCTION endless() RETURNS text LANGUAGE plpgsql AS $$ BEGIN
  WHILE NOT EXISTS (TABLE finish_line) LOOP PERFORM pg_sleep(0.05); END LOOP;
  RETURN 'done';
END $$;`,
    );
    const call = psql('SELECT endless()');
    while (!(await database.query("SELECT FROM pg_stat_activity WHERE query = 'SELECT endless()'")).rowCount);
    await window.command('pgstep: Attach to Session…');
    await window.page.locator('.quick-input-list', { hasText: 'SELECT endless()' }).waitFor();
    await window.screenshot('attach sessions');
    await window.pick('psql');
    await window.status('nothing armed · waiting').waitFor();
    await window.press('F6');
    await window.stoppedAt(2);
    await database.query('INSERT INTO finish_line DEFAULT VALUES');
    await window.status('1 held').click();
    assert.equal((await call).stdout, 'done\n');
  });

  it('narrows what is armed to a picked session, in place of the earlier attach', async () => {
    const { window, database } = editor;
    await deploy('narrow.sql', twice('narrow'));
    const app = await database.connect();
    const { pid } = (await app.query("SELECT pg_backend_pid() AS pid, set_config('application_name', 'shop', false)"))
      .rows[0];
    await window.lens('Attach').click();
    await window.status(`${database.name}: narrow`).waitFor();
    await window.command('pgstep: Attach to Session…');
    await window.pick('shop');
    await window.status(`pid ${pid}: narrow`).waitFor();
    await window.status(`${database.name}: narrow`).waitFor({ state: 'detached' });
    assert.equal((await psql('SELECT narrow(1)')).stdout, '2\n');
    await assert.rejects(app.query('DO $$ BEGIN ASSERT false; END $$'), /assertion failed/, 'an error holds nobody');
    const call = app.query('SELECT narrow(2)');
    await window.stoppedAt(3);
    await window.command('pgstep: Detach');
    assert.deepEqual((await call).rows, [{ narrow: 4 }]);
    await app.end();
  });

  it('warns that the held session blocks another, and continues it from the warning', async () => {
    const { window } = editor;
    await deploy('blocker.sql', twice('blocker'));
    await window.command('pgstep: Attach to Routine at Cursor');
    await window.status('blocker · waiting').waitFor();
    const holder = psql('SELECT blocker(1) FROM pg_advisory_xact_lock(7)');
    await window.stoppedAt(3);
    const waiter = psql('SELECT 5 FROM pg_advisory_xact_lock(7)');
    const button = window.notification(/block/).getByRole('button', { name: 'Continue' });
    await button.waitFor();
    await window.screenshot('attach blocking');
    await button.click();
    assert.deepEqual([(await holder).stdout, (await waiter).stdout], ['2\n', '5\n']);
    await window.page.locator('.debug-top-stack-frame-line').waitFor({ state: 'detached' });
  });

  it('gives the statement that preloads pgstep, ready to paste', async () => {
    const { window, database } = editor;
    await preload('RESET session_preload_libraries');
    await deploy('unloaded.sql', twice('unloaded'));
    await window.page.context().grantPermissions(['clipboard-read', 'clipboard-write']);
    await fromLaunchJson({ routines: ['unloaded'], applicationName: 'psql', errorStops: true }, async () => {
      const button = window.notification('not preloaded').getByRole('button', { name: 'Copy Statement' });
      await button.waitFor();
      await window.screenshot('attach not preloaded');
      await button.click();
      await window.status('Copied').waitFor();
      await database.query(await window.page.evaluate(() => navigator.clipboard.readText()));
      await window.press('F5');
      await window.status('unloaded + errors · waiting').waitFor();
    });
  });

  it('says so when the server does not have the routine', async () => {
    const { window, openFile } = editor;
    await openFile('undeployed.sql', twice('undeployed'));
    await window.lens('Attach').click();
    await window.notification('has no routine undeployed').waitFor();
  });

  it('offers to keep holding before maxPause lets go', async () => {
    const { window } = editor;
    await deploy('idler.sql', twice('idler'));
    await fromLaunchJson({ routines: ['idler'], maxPause: 6 }, async () => {
      await window.status('idler · waiting').waitFor();
      const call = psql('SELECT idler(4)');
      const keep = window.page.getByRole('button', { name: 'Keep Holding' });
      await keep.click();
      await keep.waitFor({ state: 'detached' });
      // A second warning shows that the clock started again.
      await keep.waitFor();
      await window.screenshot('attach expiring');
      assert.equal((await call).stdout, '8\n');
      await window.status('idler · waiting').waitFor();
    });
  });
});
