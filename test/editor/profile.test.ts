import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { HeatView } from './heat';
import { useEditor } from './workbench';

const sleeper = (name: string) => `CREATE OR REPLACE FUNCTION ${name}(seconds float8)
RETURNS integer LANGUAGE plpgsql AS $$
DECLARE
  n integer := 0;
BEGIN
  FOR i IN 1..1200 LOOP
\tn := n + 1;
  END LOOP;
  PERFORM pg_sleep(seconds / 4);
  PERFORM pg_sleep(seconds);
  IF n < 0 THEN
    RAISE 'never';
  END IF;
  RETURN n;
END $$;
`;
const SLEEP = 'pg_sleep(seconds);';
const SLEEP_LINE = 10;

describe('the profile in VS Code', function () {
  const editor = useEditor(this);
  let heat: HeatView;
  before(() => (heat = new HeatView(editor.window.page)));

  it('Profile tints the lines, charts them, and leads to the slow one, until the text is edited', async () => {
    const { window, openFile } = editor;
    await openFile('nap.sql', sleeper('nap'));
    await window.lens('Profile').click();
    await window.form.opened('nap');
    await window.form.input('seconds').fill('0.4');
    await window.form.submit('Profile');

    const slow = await heat.on(window.line(SLEEP));
    const quarter = await heat.on(window.line('seconds / 4'));
    const counter = await heat.on(window.line('n := n + 1'));
    const brief = await heat.on(window.line('RETURN n'));
    assert.deepEqual([slow.color, quarter.color, brief.color], ['red', 'yellow', 'blue']);
    assert.match(slow.figures, /^[4-9]\d\d ms 1× ■■■■$/);
    assert.match(counter.figures, /^[\d.]+ [µm]s 1,200×$/);
    assert.ok(Math.abs(counter.left - slow.left) <= 2, `figures at ${counter.left} and ${slow.left}`);
    assert.equal(await heat.tints.count(), 7);
    await window.status(`at nap:${SLEEP_LINE}`).waitFor();

    await heat.frame('nap(double precision)').waitFor();
    assert.match(await heat.panel.locator('.duration').innerText(), /\d ms/);
    assert.match(await heat.bars.first().innerText(), /pg_sleep\(seconds\);/);
    await window.screenshot('profile', { highContrast: true });
    await heat.bars.nth(1).click();
    await window.status(`Ln ${SLEEP_LINE - 1},`).waitFor();
    await window.showHover(7, 1, /Hits\s*1,200.*Self.*of the run.*Total.*Longest/s);
    await window.screenshot('profile hover');

    await window.press('Escape');
    await window.press('ControlOrMeta+Home');
    await window.press('Enter');
    await heat.gone();
    await heat.bars.first().click();
    await window.status(`Ln ${SLEEP_LINE + 1},`).waitFor();

    await window.command('pgstep: Run Again');
    await window.status(`at nap:${SLEEP_LINE + 1}`).waitFor();
    assert.match((await heat.on(window.line(SLEEP))).figures, / 1× ■■■■$/);
    await window.command('pgstep: Clear Heat Map');
    await heat.gone();
    await window.status('at nap:').waitFor({ state: 'detached' });
  });

  it('a debug run leaves estimates, also in a callee opened later, but not on text that has changed', async () => {
    const { window, openFile, database, folder } = editor;
    await database.query(sleeper('served') + sleeper('filed'));
    writeFileSync(path.join(folder, 'filed.sql'), sleeper('filed'));
    await openFile(
      'caller.sql',
      'DO $$\nBEGIN\n  PERFORM served(0.2), filed(0.01);\n  RAISE NOTICE $a$end$a$;\nEND $$;',
    );
    await window.lenses.first().waitFor();
    await window.press('F5');
    assert.match((await heat.on(window.line('PERFORM'))).figures, /1× total ~\d+ ms$/);
    assert.doesNotMatch((await heat.on(window.line('RAISE'))).figures, /\b0 ms/);

    await window.sessionEnded();
    await window.setBreakpoint(4);
    await window.press('F5');
    await window.stoppedAt(4);
    assert.equal(await heat.tints.count(), 0);
    await window.press('End');
    await window.type(' -- changed');
    await window.press('F5');
    await window.status('at served:').waitFor();
    await window.sessionEnded();
    assert.equal(await heat.tints.count(), 0);

    await window.command('pgstep: Go to Slowest Line');
    await window.tab('served(double precision).plpgsql').waitFor();
    const served = await heat.on(window.line(SLEEP));
    assert.equal(served.color, 'red');
    assert.match(served.figures, /^~\d+ ms 1× ■■■■$/);
    await window.open(path.join(folder, 'filed.sql'));
    await heat.on(window.line('n := n + 1'), /1,200×/);
    writeFileSync(path.join(folder, 'filed.sql'), sleeper('filed').replace('1200', '1300'));
    await heat.gone();
  });

  it('profiles other sessions live, until it is ended', async () => {
    const { window, openFile, database } = editor;
    await database.query(sleeper('busy'));
    await database.query(`ALTER DATABASE ${database.name} SET session_preload_libraries = 'pgstep'`);
    const shop = await database.connect();
    try {
      await shop.query("SET application_name = 'shop'");
      await openFile('busy.sql', sleeper('busy'));
      await window.command('pgstep: Profile Other Sessions…');
      await window.pick('Sessions of application shop');
      await window.answer('For how many seconds?', '600');
      await window.consoleLine('Profiling sessions of application shop').waitFor();
      for (const hits of [/ 1×/, / 2×/]) {
        await shop.query('SELECT busy(0.05)');
        await heat.on(window.line(SLEEP), hits);
      }
      await heat.frame('busy(double precision)').waitFor();
      assert.equal(await window.status('armed').count(), 0);
      await window.screenshot('profile others');

      const progress = window.notification(/Profile of application shop: \d+ s left/);
      await progress.getByRole('button', { name: 'Cancel' }).click();
      await window.sessionEnded();
      assert.equal((await heat.on(window.line(SLEEP), / 2×/)).color, 'red');
    } finally {
      await database.query(`ALTER DATABASE ${database.name} RESET session_preload_libraries`);
    }
  });
});
