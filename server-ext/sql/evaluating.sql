CREATE TABLE ledger (id integer PRIMARY KEY, amount numeric);
CREATE SEQUENCE ticket;

CREATE FUNCTION post(wanted integer) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  r record;
  same ALIAS FOR wanted;
  changed bigint;
BEGIN
  INSERT INTO ledger VALUES (1, 10), (2, 20);
  SELECT id, amount * 2 AS doubled INTO r FROM ledger WHERE id = same;
  GET DIAGNOSTICS changed = ROW_COUNT;
  EXECUTE format('DELETE FROM %I WHERE id = $1', 'ledger') USING wanted;
  RETURN concat_ws(' ', changed, (SELECT sum(amount) FROM ledger));
END $$;

SELECT enlist_target() AS pid \gset
SELECT pgstep_set_breakpoint('post(integer)', 9);
SELECT dblink_send_query('target', 'SELECT post(2)');
SELECT brief(pgstep_wait());

\set VERBOSITY terse
SELECT expression, pgstep_evaluate(:pid, 0, expression) ->> 'text' AS value
  FROM unnest(ARRAY['r.doubled', 'same + post.wanted', '(SELECT count(*) FROM ledger)', 'to_json(r)']) AS expression;
SELECT pgstep_execute(:pid, 0, 'SELECT * FROM ledger WHERE id = r.id');
SELECT pgstep_execute(:pid, 0, 'SELECT generate_series(1, 1e9)') ->> 'truncated' AS truncated;

-- Only the console changes anything, and not even the console ends the transaction.
SELECT pgstep_evaluate(:pid, 0, 'random()', 'hover');
SELECT pgstep_evaluate(:pid, 0, $$nextval('ticket')$$);
SELECT pgstep_evaluate(:pid, 0, 'post(3)');
SELECT pgstep_execute(:pid, 0, 'DELETE FROM ledger', 'watch');
SELECT pgstep_execute(:pid, 0, 'COMMIT');
SELECT pgstep_execute(:pid, 0, 'SELECT 1 INTO changed');
SELECT pgstep_execute(:pid, 0, 'UPDATE ledger SET amount = amount + r.doubled');
SELECT pgstep_execute(:pid, 0, $$DO 'BEGIN RAISE NOTICE ''heard''; END'$$) ->> 'commandTag' AS tag;
SELECT pgstep_wait(0) -> 'notice' AS notice;

SELECT pgstep_evaluate(:pid, 0, '1 / 0');
SELECT pgstep_evaluate(:pid, 0, 'pg_sleep(60)', 'watch', 50);

SELECT pgstep_explain(:pid, 0, 10) ->> 'query' AS query, pgstep_explain(:pid, 0, 10)::text ~ 'id = 2' AS has_value;
SELECT pgstep_explain(:pid, 0, 8)::text ~ 'id = 2' AS has_value;
SELECT pgstep_explain(:pid);

SELECT brief(pgstep_resume(:pid));
SELECT target_result();
