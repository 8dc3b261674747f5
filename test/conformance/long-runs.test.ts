import assert from 'node:assert/strict';
import { debug, needing } from '../support/debuggee';

const callee = `
CREATE FUNCTION check_one(n int) RETURNS int LANGUAGE plpgsql AS $$ BEGIN
  IF n = 2500 THEN
    RETURN 1 / 0; -- @rare
  END IF;
  RETURN n;
END $$;`;

const manyCalls = `
  DECLARE total bigint := 0;
  BEGIN
    FOR i IN 1..3000 LOOP
      total := total + check_one(i);
    END LOOP;
  END`;

needing('longRuns').describe('far into a run', () => {
  for (const how of ['a breakpoint', 'an error']) {
    it(`${how} in a callee shows its caller's variables`, async () => {
      const run = await debug(manyCalls, { schema: callee });
      await (how === 'an error' ? run.breakOnErrors('uncaught') : run.breakAt('rare'));
      assert.equal(await run.start(), 'rare');
      assert.deepEqual(await run.locals(1), { total: '3123750', i: '2500' });
    });
  }

  it('an error in nested loops shows their variables as they were', async () => {
    const run = await debug(`
      DECLARE total int := 0;
      BEGIN
        FOR i IN 1..1000 LOOP
          FOR i IN REVERSE i..1 BY 2 LOOP
            total := total + 1;
          END LOOP;
          FOR j IN 1..3 LOOP
            total := total + 1 / (i * j - 1401); -- @fails
          END LOOP;
        END LOOP;
      END`);
    await run.breakOnErrors('uncaught');
    assert.equal(await run.start(), 'fails');
    const { i, j, ...rest } = await run.locals();
    assert.deepEqual([i, j, Object.keys(rest)], ['467', '3', ['total']]);
  });

  it('a record shows each type that it takes', async () => {
    const run = await debug(
      `DECLARE r record; one first_type := ROW(1); two second_type := ROW('b', 2);
       BEGIN
         FOR i IN 1..4 LOOP
           PERFORM 1; -- @each
           IF i = 1 THEN r := one; ELSIF i = 2 THEN r := two; ELSE SELECT 3 AS c INTO r; END IF;
         END LOOP;
       END`,
      { setup: 'CREATE TYPE first_type AS (a int); CREATE TYPE second_type AS (t text, b int)' },
    );
    await run.breakAt('each');
    for (const expected of ['(not assigned)', { a: '1' }, { t: "'b'", b: '2' }, { c: '3' }]) {
      await run.continue();
      assert.deepEqual((await run.locals()).r, expected);
    }
    assert.equal((await run.finish()).exitCode, 0);
  });

  it("a loop's condition calls with the variables of that round", async () => {
    const run = await debug(
      `DECLARE n int := 2497;
       BEGIN
         WHILE check_one(n) > 0 LOOP
           n := n + 1;
           CONTINUE WHEN n = 2500;
           PERFORM 1;
         END LOOP;
       END`,
      { schema: callee },
    );
    await run.runTo('rare');
    assert.deepEqual(await run.locals(1), { n: '2500' });
  });

  it('a routine that the body has just created has its breakpoints', async () => {
    const run = await debug(`
      BEGIN
        EXECUTE 'CREATE FUNCTION la' || 'te() RETURNS int LANGUAGE plpgsql AS ''BEGIN RETURN 1; END''';
        PERFORM late();
      END`);
    await run.breakOnFunctions('late');
    await run.start();
    assert.equal((await run.stack())[0].name, 'late()');
  });
});
