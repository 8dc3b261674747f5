import assert from 'node:assert/strict';
import fc from 'fast-check';
import { parseReference } from '../../src/adapter/variables/reference';
import { quoteIdentifier, quoteLiteral } from '../../src/language/identifiers';

const seeded = { seed: 1, numRuns: 500 };
const stepsOf = (text: string) =>
  parseReference(text)?.steps.map((step) => (step.kind === 'name' ? step.name : [step.subscript]));

describe('references to variables', () => {
  it('reads back any path of names, subscripts and keys', () => {
    const name = fc.string({ minLength: 1, maxLength: 20 });
    const step = fc.oneof(name, fc.tuple(fc.integer()), fc.tuple(fc.string()));
    const write = (part: string | [number] | [string]) => {
      if (typeof part === 'string') return `.${quoteIdentifier(part)}`;
      return `[${typeof part[0] === 'string' ? quoteLiteral(part[0]) : part[0]}]`;
    };
    const property = fc.property(name, fc.array(step), (first, rest) => {
      assert.deepEqual(stepsOf(quoteIdentifier(first) + rest.map(write).join('')), [first, ...rest]);
    });
    fc.assert(property, seeded);
  });

  it('accepts any text without failing', () => {
    const piece = fc.constantFrom('a', '$1', '.', '[', ']', '(', ')', '"', "'", '-', '1', ';', ' ', '--', '$$');
    fc.assert(
      fc.property(fc.array(piece), (pieces) => void parseReference(pieces.join(''))),
      seeded,
    );
  });

  it('takes nothing that would need SQL', () => {
    for (const text of ['', '1', 'a + 1', 'f(x)', 'a[1:2]', 'a.', 'a[', '"a', 'a; b', '('.repeat(100_000)]) {
      assert.equal(parseReference(text), undefined, text.slice(0, 20));
    }
  });
});
