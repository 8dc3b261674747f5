CREATE TABLE saved (n integer);

CREATE PROCEDURE save_some() LANGUAGE plpgsql AS $$
BEGIN
  FOR i IN 1..4 LOOP
    INSERT INTO saved VALUES (i);
    IF i % 2 = 0 THEN
      COMMIT;
    ELSE
      ROLLBACK;
    END IF;
  END LOOP;
END $$;

CREATE FUNCTION edition() RETURNS integer LANGUAGE plpgsql AS 'BEGIN RETURN 1; END';

CREATE VIEW counted AS
SELECT routine -> 'routine' ->> 'signature' AS routine, statement ->> 'line' AS line,
       statement ->> 'hits' AS hits, statement ->> 'arms' AS arms
  FROM json_array_elements(current_setting('pgstep.measurements')::json -> 'routines') AS routine,
       json_array_elements(routine -> 'statements') AS statement;

-- The setting alone gives nothing.
LOAD 'pgstep';
SET pgstep.profile = exact;
SHOW pgstep.measurements;

SELECT enlist_target() AS pid \gset
SELECT dblink_exec('target', 'CALL save_some()');
SELECT dblink_exec('target', $sql$DO $$BEGIN
  PERFORM edition();
  CREATE OR REPLACE FUNCTION edition() RETURNS integer LANGUAGE plpgsql AS 'BEGIN RETURN 2; END';
  PERFORM edition(), edition();
END$$ $sql$);

-- The same DO block is one routine, however it ends.
SET client_min_messages = warning;
SELECT dblink_exec('target', 'DO $$BEGIN IF 1 / 0 = 1 THEN PERFORM 1; END IF; END$$', false) FROM generate_series(1, 2);

-- The figures outlast the debugger.
SELECT pgstep_close();
SELECT * FROM counted;
SELECT path ->> 'parent' AS parent, path ->> 'routine' AS routine, path ->> 'calls' AS calls
  FROM json_array_elements(current_setting('pgstep.measurements')::json -> 'paths') AS path;

RESET pgstep.profile;
SELECT pgstep_open() > 0 AS opened;
SHOW pgstep.measurements;
