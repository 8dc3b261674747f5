import assert from 'node:assert/strict';
import fc from 'fast-check';
import { mentionsUpTo } from '../../src/language/mentions';

/** The span of the line that has `@stop`. */
function markedLine(body: string) {
  const end = body.indexOf('@stop');
  return { start: body.lastIndexOf('\n', end) + 1, end };
}

/** `«x»` marks each mention. Only the names `x`, `X`, `"X y"`, `r` and `main` are compared, to leave keywords out. */
function check(marked: string) {
  const body = marked.replace(/[«»]/g, '');
  let found = body;
  for (const { start, end, path } of mentionsUpTo(body, markedLine(body)).references.toReversed()) {
    if (!['x', 'X y', 'r', 'main', '$1'].includes(path[0]!)) continue;
    found = `${found.slice(0, start)}«${found.slice(start, end)}»${found.slice(end)}`;
  }
  assert.equal(found, marked);
}

describe('mentions of variables', () => {
  it('are found in any case, quoted, numbered and with fields, through the stopped statement', () =>
    check(`DECLARE «x» int; «"X y"» int; «r» record; BEGIN
      «X» := «$1» + «"X y"»; -- x
      PERFORM 'x', -- @stop
        «R.Id»;
      x := 1;
    END`));

  it("take in a loop's head and not its body", () =>
    check(`BEGIN
      FOR «r» IN -- @stop
        SELECT «x»
      LOOP x := 1; END LOOP;
    END`));

  it('leave out a variable whose block or loop has ended', () =>
    check(`DECLARE «x» int; BEGIN
      DECLARE x int; BEGIN x := 1; END;
      FOR x IN 1 .. «x» LOOP PERFORM x; END LOOP;
      <<main>> DECLARE r int; BEGIN main.r := 1; END;
      «x» := 2; -- @stop
    END`));

  it('leave out a variable or parameter that is hidden at the stop, unless a label names it', () =>
    check(`<<main>> DECLARE x int; BEGIN
      x := r;
      FOR «x» IN 1 .. 2 LOOP DECLARE «r» int; BEGIN
        «r» := «x» + «main.x»; -- @stop
      END; END LOOP;
    END`));

  it('leave out columns, tables, types, functions and the names of arguments', () =>
    check(`DECLARE y x%TYPE; BEGIN
      INSERT INTO x (x, r) VALUES («x», x(«r»)::x) ON CONFLICT (x) DO UPDATE SET x = «x», r = f(x => 1, r := 2);
      SELECT t.x AS x, «x» = 1, extract(day FROM «x»), 1 IS DISTINCT FROM «x» INTO «r» FROM x JOIN r ON true;
      DELETE FROM x WHERE «x» = 1; -- @stop
    END`));

  it('are in order and inside the text, however broken it is', () => {
    const words = 'DECLARE BEGIN END FOR IN LOOP INSERT INTO SET FROM x "y" $1 . .. , ; ( ) := << >> \' \n'.split(' ');
    fc.assert(
      fc.property(fc.array(fc.constantFrom(...words), { size: 'medium' }), fc.nat(), (parts, place) => {
        const body = parts.join(' ');
        const start = place % (body.length + 1);
        let previous = 0;
        for (const reference of mentionsUpTo(body, { start, end: body.length }).references) {
          assert.ok(previous <= reference.start && reference.start < reference.end && reference.end <= body.length);
          previous = reference.end;
        }
      }),
      { seed: 1, numRuns: 300 },
    );
  });
});
