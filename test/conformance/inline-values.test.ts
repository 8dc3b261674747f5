import assert from 'node:assert/strict';
import { launch, needing } from '../support/debuggee';

const schema = `
CREATE FUNCTION shown(n integer, text) RETURNS void LANGUAGE plpgsql AS $$
<<main>> DECLARE r record; unset record; "Odd Name" text := repeat('x', 100); x integer := 1;
BEGIN
  SELECT 7 AS id, NULL AS "Tag" INTO r;
  DECLARE x integer := 2; BEGIN
    RETURN; -- @end
  END;
END $$;`;

describe('inline values', () => {
  needing('records').it(
    'are short texts for the variables and fields that exist, and null for any other name',
    async () => {
      const run = await launch({ routine: 'shown', args: [5, 'a'] }, { schema });
      await run.runTo('end');
      const expected = {
        n: '5',
        $2: "'a'",
        'shown.n': '5',
        x: '2',
        'main.x': '1',
        'Odd Name': `'${'x'.repeat(39)}…'`,
        r: '{id: 7, Tag: NULL}',
        'r.id': '7',
        'r.Tag': 'NULL',
        found: 'true',
        'r.tag': null,
        'unset.id': null,
        'n.id': null,
        select: null,
      };
      const [frame] = await run.stack();
      const paths = Object.keys(expected).map((name) => name.split('.'));
      const { values } = await run.client.request('pgstep/inlineValues', { frameId: frame!.id, paths });
      assert.deepEqual(values, Object.values(expected));
    },
  );
});
