CREATE FUNCTION fail(n integer) RETURNS integer LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO ledger VALUES (7, n), (7, n);
END $$;

CREATE FUNCTION attempt() RETURNS text LANGUAGE plpgsql AS $$
BEGIN
  BEGIN
    PERFORM fail(1);
  EXCEPTION WHEN integrity_constraint_violation THEN
  END;
  BEGIN
    PERFORM fail(2);
  EXCEPTION WHEN OTHERS THEN
    RAISE;
  END;
END $$;

\set VERBOSITY terse
SELECT enlist_target() AS pid \gset
SELECT pgstep_set_breakpoints('[{"id": 1, "errors": "all", "sqlstates": ["no_such_thing"]}]');

SELECT pgstep_set_breakpoints('[{"id": 1, "errors": "all", "sqlstates": ["unique_violation"]}]');
SELECT dblink_send_query('target', 'SELECT attempt()');
SELECT brief(event), event -> 'caught' AS caught, event -> 'error' ->> 'constraint' AS constraint FROM pgstep_wait() AS event;
SELECT pgstep_execute(:pid, 0, 'SELECT count(*) FROM ledger WHERE amount = n') -> 'rows' AS rows;
SELECT pgstep_execute(:pid, 0, 'DELETE FROM ledger');
SELECT brief(pgstep_resume(:pid));
SELECT brief(pgstep_resume(:pid));
SELECT target_result();

-- Both errors are caught.  The second is uncaught only once it is raised again.
SELECT pgstep_set_breakpoints('[{"id": 1, "errors": "uncaught"}]');
SELECT dblink_send_query('target', 'SELECT attempt()');
SELECT brief(pgstep_wait());
SELECT brief(pgstep_resume(:pid));
SELECT target_result();
