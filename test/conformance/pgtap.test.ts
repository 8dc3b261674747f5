import assert from 'node:assert/strict';
import { launch, needing } from '../support/debuggee';

const setup = `
  CREATE EXTENSION pgtap;
  CREATE TABLE pets (id integer PRIMARY KEY, name text NOT NULL);
  INSERT INTO pets VALUES (1, 'Rex'), (2, 'Tom');
  CREATE SCHEMA checks;
  CREATE FUNCTION checks.test_pets() RETURNS SETOF text LANGUAGE plpgsql AS $$
  BEGIN
    RAISE NOTICE 'testing pets';
    RETURN NEXT has_table('pets');
    RETURN NEXT col_not_null('pets', 'name');
    RETURN NEXT is(ARRAY[1, 2], ARRAY[1, 3], 'fails on purpose');
    RETURN NEXT throws_ok('INSERT INTO pets VALUES (1, ''Dup'')', '23505');
    RETURN NEXT results_eq('SELECT name FROM pets ORDER BY id', ARRAY['Rex', 'Tom']);
    RETURN NEXT set_eq('SELECT id FROM pets', ARRAY[2, 3]);
  END $$;
  CREATE FUNCTION checks.test_that_dies() RETURNS SETOF text LANGUAGE plpgsql AS $$
  BEGIN
    RAISE 'died on purpose';
  END $$;`;
const sql = "SELECT * FROM runtests('checks'::name)";

describe('pgTAP', () => {
  needing('longRuns').it(
    'gives the same output when every statement is stepped into and every variable is read',
    async () => {
      const run = await launch({ sql, stopOnEntry: true }, { setup });
      const plain = await run.database.connect();
      const notices: string[] = [];
      plain.on('notice', ({ severity, message }) => notices.push(`${severity}:  ${message}`));
      await plain.query('BEGIN');
      const { rows } = await plain.query({ text: sql, rowMode: 'array' });
      await plain.query('ROLLBACK');

      const routines = new Set<string>();
      let steps = 0;
      await run.go();
      for (let stop; (stop = await run.client.nextEvent('stopped', 'terminated')).event === 'stopped'; steps++) {
        run.threadId = stop.body.threadId;
        const stack = await run.stack();
        assert.ok(stack.every(({ source, line }) => source && line > 0));
        routines.add(stack[0].name.split('(')[0]);
        for (const frame of new Set([0, steps % stack.length])) {
          for (const scope of await run.scopes(frame)) await run.expand(scope);
        }
        await run.client.request('stepIn', { threadId: run.threadId });
      }

      assert.ok(steps > 300 && routines.size > 10, `Only ${steps} steps in ${routines.size} routines`);
      assert.deepEqual(run.client.bodies('pgstep/result')[0].rows, rows);
      assert.deepEqual(run.output.match(/^(NOTICE|WARNING): .*/gm), notices);
      assert.deepEqual(run.client.bodies('exited'), [{ exitCode: 0 }]);
    },
  );
});
