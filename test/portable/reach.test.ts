import assert from 'node:assert/strict';
import { everReplaced, launchAsDev } from './stage';

const schema = `
  CREATE FUNCTION unused() RETURNS void LANGUAGE plpgsql AS $$ BEGIN END $$;
  CREATE FUNCTION named() RETURNS integer LANGUAGE plpgsql AS $$ BEGIN RETURN 1; END $$;
  CREATE FUNCTION hidden() RETURNS integer LANGUAGE plpgsql AS $$
  BEGIN
    RETURN 2; -- @hidden
  END $$;
  CREATE FUNCTION f() RETURNS integer LANGUAGE plpgsql AS $$
  DECLARE n integer; command text := 'SELECT hid' || 'den()';
  BEGIN
    BEGIN
      n := named(); -- @first
      RAISE 'undone';
    EXCEPTION WHEN raise_exception THEN
    END;
    EXECUTE command INTO n; -- @execute
    RETURN n;
  END $$;`;

describe('The portable engine', () => {
  it('rewrites only what the run can reach, and more when dynamic SQL is stepped into', async () => {
    const run = await launchAsDev({ routine: 'f' }, schema);
    await run.runTo('execute');
    assert.deepEqual(await everReplaced(run.database), ['f', 'named']);
    assert.equal(await run.stepIn(), 'hidden');
    assert.deepEqual(await everReplaced(run.database), ['f', 'hidden', 'named']);
  });

  it('stops at a breakpoint that is added in mid-run, though a caught error undoes its installation', async () => {
    const run = await launchAsDev({ routine: 'f' }, schema);
    await run.runTo('first');
    await run.runTo('hidden');
    assert.equal(await run.where(1), 'execute');
    assert.deepEqual((await run.finish()).rows, [['2']]);
  });

  it('stops in routines that the script creates, also inside a DO block and after a ROLLBACK', async () => {
    const script = `
      CREATE FUNCTION early() RETURNS void LANGUAGE plpgsql AS $$ BEGIN RETURN; END $$;
      BEGIN; SELECT early(); ROLLBACK; SELECT early();
      DO $do$ BEGIN
        CREATE FUNCTION late() RETURNS void LANGUAGE plpgsql AS $$ BEGIN RETURN; END $$;
        PERFORM late();
      END $do$;`;
    const run = await launchAsDev({ sql: script }, '');
    await run.breakOnFunctions('early', 'late');
    for (const name of ['early', 'early', 'late']) {
      await run.continue();
      assert.match((await run.stack())[0].name, new RegExp(`^${name}`));
    }
  });
});
