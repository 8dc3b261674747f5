import assert from 'node:assert/strict';
import { Routine } from '../../src/engine/pldbgapi/routine';

const body = `BEGIN
  FOR i IN 1..3 LOOP      -- @loop
    NULL;
    CONTINUE WHEN f();    -- @continue
    IF f() THEN           -- @if
      RETURN;             -- @return
    END IF;
    BEGIN
      PERFORM f();        -- @guarded
    EXCEPTION
      WHEN division_by_zero THEN NULL;
      WHEN OTHERS THEN PERFORM 1; -- @handler
    END;
  END LOOP;
  PERFORM 1; PERFORM 2;   -- @last
END`;

describe('where a call can go next, for stepping out on pldebugger', () => {
  const routine = Routine.ofStatement(`DO $$${body}$$`)!;
  const markers = ['', ...body.split('\n').map((line) => /@(\w+)/.exec(line)?.[1])];
  const named = (lines: number[]) => [...new Set(lines.map((line) => markers[line]))].sort().join(' ');
  const after = (marker: string) => {
    const { lines, mayEnd } = routine.linesAfter(markers.indexOf(marker));
    return [named(lines), mayEnd];
  };

  it('follows loops, branches and blocks, and passes over NULL', () => {
    assert.deepEqual(after('loop'), ['continue last', false]);
    assert.deepEqual(after('if'), ['guarded return', false]);
    assert.deepEqual(after('guarded'), ['continue last', false]);
    assert.equal(after('continue')[0], 'continue if last');
  });

  it('knows where the call can end', () => {
    assert.deepEqual(after('return'), ['', true]);
    assert.deepEqual(after('last'), ['last', true]);
  });

  it('follows an error into each handler, and past an empty one', () => {
    assert.equal(named(routine.linesAfterError(markers.indexOf('guarded'))), 'continue handler last');
    assert.deepEqual(routine.linesAfterError(markers.indexOf('handler')), []);
  });
});
