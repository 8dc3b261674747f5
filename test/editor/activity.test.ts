import assert from 'node:assert/strict';
import { setTimeout as delay } from 'node:timers/promises';
import { ActivityChart } from './activity-chart';
import { Grid } from './grid';
import { useEditor } from './workbench';

describe('activity in VS Code', function () {
  const editor = useEditor(this);
  const dialog = (text: string) => editor.window.page.locator('.monaco-dialog-box', { hasText: text });

  async function until(condition: string) {
    while (!(await editor.database.query(`SELECT WHERE ${condition}`)).rowCount) await delay(20);
  }

  async function session(name: string) {
    const client = await editor.database.connect();
    const { rows } = await client.query("SELECT pg_backend_pid() AS pid, set_config('application_name', $1, false)", [
      name,
    ]);
    return { client, pid: String(rows[0].pid) };
  }

  it('attaches to a blocker, shows that it is held, and terminates it', async () => {
    const { window, database } = editor;
    const grid = new Grid(window.page);
    await database.query(`
      CREATE TABLE contested ();
      CREATE FUNCTION hog() RETURNS void LANGUAGE plpgsql AS $$
      BEGIN
        LOCK contested;
        LOOP PERFORM pg_sleep(0.01); END LOOP;
      END $$`);
    const [hog, reader] = [await session('nightly job'), await session('web shop')];
    await hog.client.query("LOAD 'pgstep'");
    const hogging = hog.client.query('SELECT hog()').catch((error) => error.code);
    await until("EXISTS (SELECT FROM pg_locks WHERE relation = 'contested'::regclass)");
    const reading = reader.client.query('SELECT count(*) FROM contested');
    await until(`pg_blocking_pids(${reader.pid}) <> '{}'`);

    await window.command('pgstep: Show Activity…');
    await window.pick('Sessions');
    await grid.status('1 blocked, 0 held');
    await grid.select('nightly job');
    assert.deepEqual(
      (await grid.rows()).slice(0, 2).map((row) => row.slice(0, 3)),
      [
        [hog.pid, 'active', ''],
        [reader.pid, 'active', hog.pid],
      ],
    );
    await grid.click('Attach');
    await window.status(`pid ${hog.pid}`).waitFor();
    await window.command('Debug: Pause');
    await window.status('1 held').waitFor();
    // Opening the source takes the focus, which would close the palette.
    await window.stoppedAt(7);
    await window.command('pgstep: Show Activity…');
    await window.pick('Sessions');
    await grid.select('held in public.hog()');
    await window.screenshot('activity sessions');

    await grid.click('Terminate…');
    await dialog(`Terminate session ${hog.pid}`).getByRole('button', { name: 'Terminate' }).click();
    assert.equal(await hogging, '57P01');
    await reading;
    await reader.client.end();
  });

  it('finds a setting, and changes it only once the statement is confirmed', async () => {
    const { window, database } = editor;
    const written = "SELECT setting FROM pg_file_settings WHERE name = 'log_temp_files'";
    await window.command('pgstep: Show Activity…');
    await window.pick('Settings');
    await new Grid(window.page).click('Find by Name…');
    await window.page.getByPlaceholder('Find a setting').fill('log_temp_f');
    await window.pick('log_temp_files');
    await window.pick('Change…');
    await window.answer('Change log_temp_files', '1TB');
    const confirmation = dialog("ALTER SYSTEM SET log_temp_files = '1TB';");
    await confirmation.waitFor();
    await window.screenshot('activity confirmation');
    assert.deepEqual((await database.query(written)).rows, []);
    await confirmation.getByRole('button', { name: 'Change' }).click();
    await window.notification('log_temp_files is saved. It is 1TB now.').waitFor();
    assert.deepEqual((await database.query(written)).rows, [{ setting: '1TB' }]);
    await database.query('ALTER SYSTEM RESET log_temp_files');
  });

  it('charts the active connection, only while it shows, and asks for a password only when told to', async () => {
    const { window, database } = editor;
    const chart = new ActivityChart(window.page);
    const backend = "FROM pg_stat_activity WHERE application_name = 'pgstep chart'";
    await window.command('View: Show pgstep');
    await chart.header.click();
    await chart.shows('Sessions', /^\d+, \d+ active$/);

    await window.command('pgstep: Add Connection…');
    await window.answer('Add Connection (1/2)', await database.urlFor('charted'));
    await window.answer('Add Connection (2/2)', 'charted');
    await window.notification('Connected to charted.').waitFor();
    await until(`(SELECT array_agg(usename::text) ${backend}) = '{charted}'`);
    await chart.header.click();
    await until(`NOT EXISTS (SELECT ${backend})`);

    await database.query("ALTER ROLE charted PASSWORD 'changed'");
    await chart.header.click();
    const button = await chart.problem(/password/);
    assert.equal(await window.page.locator('.quick-input-widget').isVisible(), false);
    await window.screenshot('activity chart password');
    await button.click();
    await window.answer('The server refused the password', 'changed');
    await chart.shows('Transactions', /\d\/s$/);
    await window.screenshot('activity chart', { highContrast: true });

    await chart.header.click();
    await window.command('pgstep: Remove Connection…');
    await window.pick('charted');
    await window.command('View: Show Explorer');
  });
});
