import assert from 'node:assert/strict';
import { attach, launch, needing } from '../support/debuggee';

// PostgreSQL 18 moves an array out of its variable for as long as it computes the next value.
describe('an array that is being assigned from itself', () => {
  const schema = `
    CREATE FUNCTION share(n int) RETURNS int LANGUAGE plpgsql AS $$ BEGIN
      RETURN 6 / n; -- @share
    END $$;
    CREATE FUNCTION grow(n int) RETURNS int[] LANGUAGE plpgsql AS $$
    DECLARE a int[] := '{}';
    BEGIN
      a := a || 1;
      a := a || share(n);
      RETURN a;
    END $$;`;

  it('keeps its value in the frame of the caller', async () => {
    const run = await launch({ sql: 'SELECT grow(2)' }, { schema });
    await run.runTo('share');
    assert.deepEqual(Object.values((await run.locals(1)).a), ['1']);
    assert.deepEqual((await run.finish()).rows, [['{1,3}']]);
  });

  needing('errorStops').it('keeps its value at an error', async () => {
    const run = await launch({ sql: 'SELECT grow(0)' }, { schema });
    await run.breakOnErrors('uncaught');
    assert.equal(await run.start(), 'share');
    assert.deepEqual(Object.values((await run.locals(1)).a), ['1']);
  });

  needing('caughtCallers').it(
    'keeps its value in a transaction that ran the routine before the debugger came',
    async () => {
      const run = await attach({}, { schema });
      const caller = await run.database.connect();
      await caller.query('BEGIN; SELECT grow(2)');
      await run.breakAt('share');
      await run.go();
      const result = caller.query('SELECT grow(3)');
      await run.stopped();
      assert.deepEqual(Object.values((await run.locals(1)).a), ['1']);
      await run.go();
      assert.deepEqual((await result).rows, [{ grow: [1, 2] }]);
    },
  );
});
