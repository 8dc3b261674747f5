import fc from 'fast-check';

export const seeded = { seed: 20_240_613, numRuns: 1000 };

const FRAGMENTS = String.raw`
  declare begin end exception when then else elsif if case loop while for foreach in array slice reverse by exit continue
  return next query execute using into strict raise notice sqlstate assert get stacked diagnostics open fetch move close
  commit and no chain null perform call do select insert alias cursor scroll constant not default collate create or
  replace function procedure rule atomic returns table language plpgsql as copy from stdin set search_path to
  x r.a "Q" é $1 1 1.5 'a' E'\'' U&'\00e9' ; ; ; ; , . .. := = ( ) [ ] << >> % # ' " $$ $a$ /* */ -- \ \. \g \copy`
  .trim()
  .split(/\s+/);

/** Text that is mostly SQL tokens in no sensible order, and sometimes anything at all. */
export const soup = fc.oneof(
  {
    weight: 5,
    arbitrary: fc
      .array(fc.tuple(fc.constantFrom(...FRAGMENTS), fc.constantFrom(' ', ' ', ' ', '\n', '\r\n', '\r', '')), {
        maxLength: 80,
        size: 'max',
      })
      .map((parts) => parts.flat().join('')),
  },
  { weight: 1, arbitrary: fc.string({ unit: 'binary' }) },
);

/** A valid text with one stretch cut out, or replaced by soup. */
export function damaged(text: string) {
  return fc
    .tuple(fc.nat(text.length), fc.oneof(fc.nat(20), fc.nat(text.length)), fc.oneof(fc.constant(''), soup))
    .map(([start, length, insert]) => text.slice(0, start) + insert + text.slice(start + length));
}
