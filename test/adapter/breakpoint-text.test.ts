import assert from 'node:assert/strict';
import fc from 'fast-check';
import { parseHitCondition } from '../../src/adapter/breakpoints/hit-condition';
import { parseLogMessage } from '../../src/adapter/breakpoints/log-message';
import { quoteIdentifier, quoteLiteral } from '../../src/language/identifiers';
import { UserError } from '../../src/language/user-error';

const seeded = { seed: 1, numRuns: 500 };
const textOf = (...pieces: string[]) => fc.string({ unit: fc.constantFrom(...pieces) });

function readsOrRefuses(parse: (text: string) => unknown, texts: fc.Arbitrary<string>) {
  const property = fc.property(texts, (text) => {
    try {
      parse(text);
    } catch (error) {
      assert.ok(error instanceof UserError);
    }
  });
  fc.assert(property, seeded);
}

describe('hit conditions', () => {
  const meanings: Record<string, (hit: number, count: number) => boolean> = {
    '': (hit, count) => hit === count,
    '=': (hit, count) => hit === count,
    '==': (hit, count) => hit === count,
    '>': (hit, count) => hit > count,
    '>=': (hit, count) => hit >= count,
    '<': (hit, count) => hit < count,
    '<=': (hit, count) => hit <= count,
    '%': (hit, count) => hit % count === 0,
  };

  it('select the hits that their operator means, or are refused if there are none', () => {
    const hits = Array.from({ length: 30 }, (_, index) => index + 1);
    const operators = fc.constantFrom(...Object.keys(meanings));
    const property = fc.property(operators, fc.nat(20), textOf(' ', '\t'), (operator, count, space) => {
      const text = ['', operator, count, ''].join(space);
      const expected = hits.filter((hit) => meanings[operator](hit, count));
      if (expected.length === 0) return assert.throws(() => parseHitCondition(text), /No hit fits/);
      const { from = 1, to = Infinity, every = 1 } = parseHitCondition(text);
      assert.deepEqual(
        hits.filter((hit) => hit >= from && hit <= to && hit % every === 0),
        expected,
      );
    });
    fc.assert(property, seeded);
    assert.deepEqual(parseHitCondition('% 3 == 0'), { every: 3 });
  });

  it('refuse other text clearly', () => {
    for (const text of ['-1', '1.5', '5 5', '=> 5', '% 3 = 1', 'i > 5']) {
      assert.throws(() => parseHitCondition(text), /is not a hit count/, text);
    }
    for (const text of ['> 2147483647', '9'.repeat(400)]) assert.throws(() => parseHitCondition(text), /at most/);
    readsOrRefuses(parseHitCondition, textOf('>', '<', '=', '%', ' ', '0', '7', '-', 'x'));
  });
});

describe('log messages', () => {
  const awkward = textOf('{', '}', "'", '"', '\\', '--', ' ', 'a', 'é', '$');

  it('read back any text and expressions, with braces in strings, names and comments', () => {
    const expression = fc.oneof(
      awkward.map((text) => `a || ${quoteLiteral(text)}`),
      awkward.map((text) => `r.${quoteIdentifier(`x${text}`)}`),
      awkward.map((text) => `$q$${text} $q$`),
      awkward.map((text) => `1 /* ${text} */`),
    );
    const escaped = (text: string) => text.replace(/[{}]/g, '$&$&');
    const property = fc.property(awkward, fc.array(fc.tuple(expression, awkward)), (first, rest) => {
      const message = escaped(first) + rest.map(([sql, text]) => `{${sql}}${escaped(text)}`).join('');
      assert.deepEqual(parseLogMessage(message), [first, ...rest.flat()]);
    });
    fc.assert(property, seeded);
  });

  it('take a lone } as text, and refuse an empty or open expression', () => {
    assert.deepEqual(parseLogMessage("it's }"), ["it's }"]);
    assert.throws(() => parseLogMessage('a { } b'), /no expression/);
    for (const text of ['{a', "{'}", '{a {b}', '{a -- }']) assert.throws(() => parseLogMessage(text), /not closed/);
    readsOrRefuses(parseLogMessage, awkward);
  });
});
