import assert from 'node:assert/strict';
import fc from 'fast-check';
import { readInput } from '../../src/adapter/evaluation/input';

const read = (typed: string) => readInput(typed, (name) => ['start', 'update'].includes(name));
const kinds = {
  'total = 1': 'expression',
  'f(a := 1)': 'expression',
  "':=' || x": 'expression',
  start: 'expression',
  'start IS NULL': 'expression',
  'update.id': 'expression',
  'START TRANSACTION': 'statement',
  'update t SET a = f(b := 1)': 'statement',
  'SELECT 1; SELECT 2': 'statement',
  "Select ';'": 'query',
  'VALUES (1)': 'query',
  'start := 1': 'assignment',
  '"A b".c[f(x := 1)]:=-1': 'assignment',
  '': 'empty',
};

describe('what is typed for evaluation', () => {
  it('is told apart by how it begins', () => {
    for (const [typed, kind] of Object.entries(kinds)) assert.equal(read(typed).kind, kind, typed);
  });

  it('means the same among any comments, spaces and final semicolons', () => {
    const padding = (...more: string[]) =>
      fc.string({ unit: fc.constantFrom(' ', '\r\n', '/* := */', '-- ;\n', ...more) });
    fc.assert(
      fc.property(padding(), fc.constantFrom(...Object.keys(kinds)), padding(';'), (before, typed, after) => {
        assert.deepEqual(read(before + typed + after), read(typed));
      }),
      { seed: 1 },
    );
  });
});
