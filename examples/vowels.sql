-- Put the cursor in a function, press F9 on a line to set a breakpoint, then F5.

-- Counts the vowels in a phrase.
CREATE OR REPLACE FUNCTION count_vowels(phrase text)
RETURNS integer
LANGUAGE plpgsql AS $$
DECLARE
  letter text;
  total integer := 0;
BEGIN
  FOR i IN 1 .. coalesce(length(phrase), 0) LOOP
    letter := lower(substr(phrase, i, 1));
    IF letter IN ('a', 'e', 'i', 'o', 'u') THEN
      total := total + 1;
    END IF;
  END LOOP;
  RETURN total;
END
$$;

-- The same, with a count for each vowel. Stop on the RETURN and hover over tally.
-- 'The quick brown fox jumps over the lazy dog.' gives a=1, e=3, i=1, o=4, u=2 and returns 11.
CREATE OR REPLACE FUNCTION count_vowels_by_letter(phrase text)
RETURNS integer
LANGUAGE plpgsql AS $$
DECLARE
  tally record;
BEGIN
  SELECT 0 AS a, 0 AS e, 0 AS i, 0 AS o, 0 AS u INTO tally;

  FOR place IN 1 .. coalesce(length(phrase), 0) LOOP
    CASE lower(substr(phrase, place, 1))
      WHEN 'a' THEN
        tally.a := tally.a + 1;
      WHEN 'e' THEN
        tally.e := tally.e + 1;
      WHEN 'i' THEN
        tally.i := tally.i + 1;
      WHEN 'o' THEN
        tally.o := tally.o + 1;
      WHEN 'u' THEN
        tally.u := tally.u + 1;
      ELSE
        CONTINUE;
    END CASE;
  END LOOP;

  RAISE NOTICE 'a=%, e=%, i=%, o=%, u=%', tally.a, tally.e, tally.i, tally.o, tally.u;
  RETURN tally.a + tally.e + tally.i + tally.o + tally.u;
END
$$;
