CREATE DOMAIN positive AS integer CHECK (VALUE > 0);
CREATE TYPE parcel AS (weight positive, labels text[]);

CREATE FUNCTION show_values(integer, OUT result text) LANGUAGE plpgsql AS $$
DECLARE
  r record;
  unset record;
  p parcel := (1, '{a,b}');
  grid integer[] := '[0:1][5:6]={{1,2},{3,NULL}}';
  doc json := '{"b": [1, "]"], "a\"": null, "b": 2}';
  fixed CONSTANT boolean := true;
BEGIN
  SELECT 1 AS id, p AS inner_row INTO r;
  CASE $1 + 1 WHEN 8 THEN
    result := concat_ws(' ', r, p, grid);
  END CASE;
END $$;

SELECT enlist_target() AS pid \gset
SELECT pgstep_set_breakpoint('show_values(integer)', 12);
SELECT dblink_send_query('target', 'SELECT show_values(7)');
SELECT brief(pgstep_wait());
SELECT * FROM listing(pgstep_variables(:pid));
SELECT * FROM listing(pgstep_variables(:pid, 0, '{3,1}'));
SELECT * FROM listing(pgstep_variables(:pid, 0, '{6,1}'));
SELECT * FROM listing(pgstep_variables(:pid, 0, '{7}'));

\set VERBOSITY terse
SELECT pgstep_set_value(:pid, 0, '{3,0}', '(r).id + r.inner_row.weight + $1') ->> 'text' AS id;
SELECT pgstep_set_value(:pid, 0, '{5,1,0}', $$'z'$$) ->> 'text' AS label;
SELECT pgstep_set_value(:pid, 0, '{6,1,1}', '4') ->> 'text' AS element;
SELECT pgstep_set_value(:pid, 0, '{5,0}', '-1');
SELECT pgstep_set_value(:pid, 0, '{8}', 'false');
SELECT pgstep_set_value(:pid, 0, '{6,1}', $$'{1,2}'$$);
SELECT pgstep_set_value(:pid, 0, '{0}', '1); SELECT (2');
SELECT pgstep_variables(:pid, 0, '{999}');
SELECT pgstep_variables(:pid, 0, '{5,9}');
SELECT pgstep_variables(:pid, 1);
SELECT brief(pgstep_resume(:pid));
SELECT target_result();
