import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { Marks } from '../../src/engine/portable/profiling/marks';
import { rewriteToCount } from '../../src/engine/portable/profiling/rewrite';
import { rewrite } from '../../src/engine/portable/rewrite';
import type { ErrorMode } from '../../src/engine/portable/rewritten';
import { quoteLiteral } from '../../src/language/identifiers';
import { parseBody } from '../../src/language/parser';
import { UserError } from '../../src/language/user-error';
import { damaged, seeded } from '../language/arbitrary';
import { createDatabase } from '../support/cluster';

const everyStatement = readFileSync(join(__dirname, '../language/every-statement.plpgsql'), 'utf8');
type Mode = ErrorMode | 'counted';
const modes: Mode[] = ['none', 'uncaught', 'all', 'counted'];

function rewritten(body: string, mode: Mode = 'all') {
  const parameters = [{ type: 'integer', isInput: true }];
  const original = { body, routine: { name: 'f', signature: 'f(integer)' }, parameters, returnsPolymorphic: false };
  const routine = { ...original, kind: 'function' as const };
  const options = { id: 1, key: 7, mayCommit: false, isInert: () => false };
  if (mode === 'counted') return rewriteToCount(routine, { ...options, errors: 'none' }, new Marks()).body;
  return rewrite(routine, { ...options, errors: mode }).body;
}

function isSubsequence(part: string, whole: string) {
  let at = 0;
  return [...part].every((character) => (at = whole.indexOf(character, at) + 1) > 0);
}

describe('rewriting a body', () => {
  it('only adds to each line, and gives a valid body or a clear refusal', () => {
    let accepted = 0;
    const property = fc.property(damaged(everyStatement), fc.constantFrom(...modes), (body, mode) => {
      if (parseBody(body, { halfTyped: false }).problems.length > 0)
        return assert.throws(() => rewritten(body, mode), UserError);
      const text = rewritten(body, mode);
      const [before, after] = [body.split('\n'), text.split('\n')];
      assert.equal(after.length, before.length);
      before.forEach((line, index) => assert.ok(isSubsequence(line, after[index]), line));
      assert.deepEqual(parseBody(text, { halfTyped: false }).problems, []);
      accepted++;
    });
    fc.assert(property, { ...seeded, numRuns: 150 });
    assert.ok(accepted > 5, `Only ${accepted} bodies were valid`);
  });

  it('gives what the server compiles, however tight or empty the body', async () => {
    const database = await createDatabase({ extension: false });
    const bodies = [
      everyStatement,
      'BEGIN END',
      'BEGIN IF true THEN ELSIF(true)THEN END IF;CASE WHEN true THEN ELSE END CASE;CASE 1 WHEN 1 THEN END CASE;END',
      'DECLARE r record;BEGIN<<l>>FOR r IN SELECT 1 LOOP END LOOP l;WHILE f()LOOP CONTINUE;END LOOP;END',
      '<<a>>DECLARE x int;BEGIN NULL;END a;-- the end',
      'DECLARE x int;BEGIN EXCEPTION WHEN others THEN WHEN no_data_found THEN x:=1;END',
      'BEGIN LOOP END LOOP;FOR"end"IN 1..2 LOOP NULL;END LOOP;IF true THEN ELSE END IF;END',
      'DECLARE "a""b" int;"Loop" record:=ROW(1);BEGIN FOR i IN 1..2 LOOP DECLARE i text;BEGIN i:=1;END;END LOOP;END',
      'BEGIN FOR "sqlstate" IN 1..2 LOOP PERFORM 1;END LOOP;END',
    ];
    for (const body of bodies) {
      for (const text of [body, ...modes.map((mode) => rewritten(body, mode))]) {
        await database.query(
          `CREATE OR REPLACE FUNCTION f(int) RETURNS SETOF int LANGUAGE plpgsql AS ${quoteLiteral(text)}`,
        );
      }
    }
  });

  it('refuses a body that would grow too large', () => {
    const declarations = Array.from({ length: 500 }, (_, n) => `v${n} int;`).join('');
    assert.throws(
      () => rewritten(`DECLARE ${declarations} BEGIN ${'PERFORM 1;'.repeat(500)} END`),
      /the most is 250000/,
    );
  });
});
