import assert from 'node:assert/strict';
import fc from 'fast-check';
import { mergeMeasurements } from '../../src/engine/merge-measurements';
import { armsOf, countedStatements } from '../../src/language/counted';
import { fileCoverage, mismatchWarnings } from '../../src/profile/coverage';
import { durationText, shareText } from '../../src/profile/figures';
import { lcovText } from '../../src/profile/lcov';
import { lineTimings } from '../../src/profile/lines';
import { reportText } from '../../src/profile/text';

const body = 'BEGIN\nIF a THEN PERFORM 1; END IF;\nEND';
const placeIn = (path, origin = 'file') => ({ origin, path, headLine: 1, lines: [1, 2, 3] });
const defined = (path) => ({ name: 'f', signature: 'f()', body, place: placeIn(path) });

function profile(place, { name = 'f', arms = [2, 3] } = {}) {
  const statements = [
    { line: 1, hits: 5, selfMs: 1, totalMs: 10, maxMs: 4 },
    { line: 2, hits: 5, selfMs: 2, totalMs: 9, maxMs: 4, arms },
    { line: 2, hits: 2, selfMs: 7, totalMs: 7, maxMs: 3 },
  ];
  const routines = [{ routine: { name, signature: `${name}()` }, source: { body }, statements, place }];
  return { timing: 'exact', durationMs: 10, routines, paths: [{ routine: 0, calls: 5, totalMs: 10 }], warnings: [] };
}

describe('reports', () => {
  it('count a statement once on a line that it shares with its IF', () => {
    const [, line] = lineTimings(profile(placeIn('a.sql')).routines[0]);
    assert.deepEqual(line, { line: 2, hits: 5, selfMs: 9, totalMs: 9, maxMs: 4 });
  });

  it('cover the version of a routine that ran, or else the last one', () => {
    const versions = [defined('V1.sql'), defined('V2.sql')];
    const covered = (profiles) =>
      fileCoverage(profiles, versions).map(({ path, routines }) => [path, routines[0].hits]);
    assert.deepEqual(covered([]), [['V2.sql', 0]]);
    assert.deepEqual(covered([profile(placeIn('V1.sql')), profile(placeIn('V1.sql'))]), [['V1.sql', 10]]);
  });

  it('leave out a branch that could not be counted', () => {
    const [{ statements }] = fileCoverage([profile(placeIn('a.sql'), { arms: [2, null] })], []);
    assert.deepEqual(statements[1].branches, [{ kind: 'if', line: 2, hits: 2 }]);
  });

  it('say when the server ran other text than the file has', () => {
    const fromServer = (name) => profile(placeIn('pgstep:/db/public/f().plpgsql', 'server'), { name });
    assert.match(mismatchWarnings([fromServer('f')], [defined('a.sql')]).join(), /^f\(\) differs on the server/);
    assert.deepEqual(mismatchWarnings([fromServer('other'), profile(placeIn('a.sql'))], [defined('a.sql')]), []);
  });

  it('keep a name from breaking a record or driving the terminal', () => {
    const odd = profile(placeIn('a.sql'), { name: 'x\nDA:9,9\u001b[2J' });
    assert.doesNotMatch(lcovText(fileCoverage([odd], []), String), /^DA:9/m);
    assert.ok(!reportText(odd, String).includes('\u001b'));
  });

  it('add up runs by routine and by path', () => {
    const merged = mergeMeasurements(['g', 'f', 'f'].map((name) => profile(placeIn('a.sql'), { name })));
    assert.equal(merged.durationMs, 30);
    assert.deepEqual(merged.paths[1], { routine: 1, calls: 10, totalMs: 20 });
    assert.deepEqual(merged.routines[1].statements[1], {
      line: 2,
      hits: 10,
      selfMs: 4,
      totalMs: 18,
      maxMs: 4,
      arms: [4, 6],
    });
  });

  it('round figures without a false 0, 100% or 1,000 ms', () => {
    const durations = [0, 0.0001, 0.01234, 0.9996, 999.6, 123_456].map(durationText);
    assert.deepEqual(durations, ['0 ms', '< 1 µs', '12.3 µs', '1 ms', '1 s', '123 s']);
    assert.deepEqual(
      [0, 1, 998, 1000].map((part) => shareText(part, 1000)),
      ['0%', '< 1%', '99%', '100%'],
    );
  });

  it('find, in any text, statements in the order of their lines and after their parents', () => {
    const words = ['BEGIN', 'IF a THEN', 'ELSE', 'END IF;', 'LOOP', 'END LOOP;', 'CASE WHEN a THEN', 'END CASE;'];
    const word = fc.constantFrom(...words, 'EXCEPTION WHEN others THEN', 'END;', 'NULL;', 'x := 1;', '<<l>>', '\n');
    const property = fc.property(fc.array(word, { maxLength: 40 }), (parts) => {
      const text = `BEGIN ${parts.join(' ')}`;
      const counted = countedStatements(text);
      counted.forEach(({ line, parent, statement }, index) => {
        assert.ok(index === 0 ? parent === undefined : parent! < index && line >= counted[index - 1].line);
        assert.ok(armsOf(statement).every(({ offset }) => offset >= statement.start && offset <= text.length));
      });
    });
    fc.assert(property, { seed: 8, numRuns: 500 });
  });
});
