import type { Qualifiers } from '../../engine/breakpoint';
import { refusals } from './refusals';

const MAX_HITS = 2 ** 31 - 1;
const COMPARISON = /^(={0,3}|[<>]=?) ?(\d+)$/;
const MULTIPLE = /^(%) ?(\d+)(?: ?={1,3} ?0)?$/;

type Hits = NonNullable<Qualifiers['hits']>;

/** Reads `5`, `= 5`, `> 5`, `>= 5`, `< 5`, `<= 5` and `% 5`. Throws a `UserError` for any other text. */
export function parseHitCondition(written: string): Hits {
  const text = written.trim().replace(/\s+/g, ' ');
  const [, operator, digits] = COMPARISON.exec(text) ?? MULTIPLE.exec(text) ?? [];
  if (operator === undefined) throw refusals.badHitCondition(text);

  const hits = hitsOf(operator, Number(digits));
  const { from = 1, to = 1, every = 1 } = hits;
  if (to < 1 || every < 1) throw refusals.hitNeverComes(text);
  if (Math.max(from, to, every) > MAX_HITS) throw refusals.hitCountTooBig(MAX_HITS);
  return hits;
}

function hitsOf(operator: string, count: number): Hits {
  switch (operator) {
    case '%':
      return { every: count };
    case '>':
      return { from: count + 1 };
    case '>=':
      return { from: count };
    case '<':
      return { to: count - 1 };
    case '<=':
      return { to: count };
    default:
      return { from: count, to: count };
  }
}
