CREATE FUNCTION twice(n integer) RETURNS integer LANGUAGE plpgsql AS $$
BEGIN
  n := n * 2;
  RETURN n;
END $$;

CREATE FUNCTION outer_call() RETURNS integer LANGUAGE plpgsql AS $$
DECLARE total integer;
BEGIN
  total := twice(1);
  total := twice(total);
  BEGIN
    total := total + 1;
  EXCEPTION WHEN query_canceled THEN
    total := -1;
  END;
  RETURN total;
END $$;

SELECT enlist_target() AS pid \gset
SELECT pgstep_set_breakpoint('outer_call()');
SELECT dblink_send_query('target', 'SELECT outer_call()');
SELECT brief(pgstep_wait());
SELECT brief(pgstep_resume(:pid, 'into'));
SELECT json_array_length(pgstep_stack(:pid)) AS depth, pgstep_source(:pid) ->> 'body' ~ 'n \* 2' AS has_source;
SELECT brief(pgstep_resume(:pid, 'out'));
SELECT brief(pgstep_resume(:pid, 'over'));
SELECT brief(pgstep_resume(:pid, 'continue'));
SELECT target_result();

-- A line with no statement means the next one, and a handler cannot swallow an abort.
SELECT pgstep_set_breakpoints('[]');
SELECT pgstep_set_breakpoint('outer_call()', 6);
SELECT dblink_send_query('target', 'SELECT outer_call()');
SELECT brief(pgstep_wait());
SELECT brief(pgstep_resume(:pid, 'abort'));
\set VERBOSITY terse
SELECT target_result();

-- Time at a stop does not count against the caller's statement_timeout.
SELECT dblink_exec('target', 'SET statement_timeout = 500');
SELECT dblink_send_query('target', 'SELECT outer_call()');
SELECT brief(pgstep_wait());
SELECT pgstep_wait(700);
SELECT brief(pgstep_resume(:pid));
SELECT target_result();

-- The session is its own again once the debugger has closed.
SELECT pgstep_close();
SELECT * FROM dblink('target', 'SELECT outer_call()') AS t(result integer);
