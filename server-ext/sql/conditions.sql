CREATE FUNCTION count_up(OUT total integer) LANGUAGE plpgsql AS $$
BEGIN
  total := 0;
  FOR i IN 1..10 LOOP
    total := total + twice(i);
  END LOOP;
  total := -total;
END $$;

CREATE FUNCTION break_in_loop(extra jsonb) RETURNS void LANGUAGE sql AS $$
  SELECT pgstep_set_breakpoints(jsonb_build_array('{"id": 1, "routine": {"name": "count_up"}, "line": 5}' || extra));
$$;

SELECT enlist_target() AS pid \gset
SELECT break_in_loop('{"condition": "i % 2 = 0", "hits": {"from": 2, "to": 2}}');
SELECT dblink_send_query('target', 'SELECT count_up()');
SELECT brief(pgstep_wait());
SELECT pgstep_evaluate(:pid, 0, 'i') ->> 'text' AS i;
SELECT name, text FROM pgstep_resume(:pid, 'over') AS event, listing(event -> 'returned');

SELECT break_in_loop('{"condition": "1 / (7 - i) < 0"}');
SELECT pgstep_resume(:pid) ->> 'conditionProblem' AS problem;

SELECT break_in_loop('{"condition": "i IN (SELECT 8)", "log": ["i is ", "i", ", ", "nope"]}');
SELECT event ->> 'text' AS logged FROM pgstep_resume(:pid) AS event WHERE event ->> 'event' = 'log';
SELECT target_result();

-- A change by the last statement is seen too.
SELECT pgstep_set_breakpoints('[{"id": 1, "routine": {"name": "count_up"}, "line": 7}]');
SELECT count(*) AS left_over FROM pgstep_wait(0) \gset
SELECT dblink_send_query('target', 'SELECT count_up()');
SELECT pgstep_wait() -> 'frames' -> 0 ->> 'id' AS frame \gset
SELECT pgstep_set_breakpoints(format('[{"id": 2, "data": {"pid": %s, "frameId": %s, "path": [0]}}]', :pid, :frame)::jsonb);
SELECT brief(pgstep_resume(:pid));
SELECT pgstep_value_text(:pid, 0, '{0}');
SELECT brief(pgstep_resume(:pid));
SELECT target_result();
