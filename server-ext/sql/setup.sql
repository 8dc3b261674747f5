CREATE EXTENSION pgstep;
CREATE EXTENSION dblink;

-- The target is a second session, reached through dblink.
\set password `echo "$PGPASSWORD"`
CREATE TABLE target_connection AS
SELECT format('host=%L port=%s dbname=%L user=%L password=%L',
              :'HOST', :'PORT', :'DBNAME', :'USER', :'password') AS conninfo;

CREATE FUNCTION enlist_target() RETURNS integer LANGUAGE sql AS $$
  SELECT dblink_connect('target', conninfo) FROM target_connection;
  SELECT pid FROM dblink('target', format('SELECT pgstep_enlist(%s)', pgstep_open())) AS t(pid integer);
$$;

CREATE FUNCTION target_result() RETURNS text LANGUAGE sql AS $$
  SELECT string_agg(result, ', ')
    FROM (SELECT * FROM dblink_get_result('target', false) AS t(result text)
          UNION ALL
          SELECT * FROM dblink_get_result('target', false) AS t(result text)) AS results;
$$;

CREATE FUNCTION brief(event json) RETURNS text LANGUAGE sql AS $$
  SELECT concat_ws(' ', coalesce(event ->> 'reason', event ->> 'event'),
                   (SELECT string_agg(format('%s:%s', frame -> 'routine' ->> 'name', frame ->> 'line'), ' < ')
                      FROM json_array_elements(event -> 'frames') AS frame));
$$;

CREATE FUNCTION listing(items json) RETURNS TABLE (name text, type text, kind text, text text, path text)
LANGUAGE sql AS $$
  SELECT item ->> 'name', item ->> 'type', item ->> 'kind', item ->> 'text', item ->> 'path'
    FROM json_array_elements(items) AS item;
$$;

-- Nothing is granted to PUBLIC.
SELECT count(*) FILTER (WHERE has_function_privilege('public', oid, 'EXECUTE')) AS public, count(*) > 10 AS checked
  FROM pg_proc WHERE proname LIKE 'pgstep\_%';

SELECT protocol, conflict FROM pgstep_status();
