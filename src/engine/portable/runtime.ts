/**
 * The helpers that gates call. They live in pg_temp, and go with the session.
 *
 * They run under the user's search_path, so they qualify every function. What they remember is kept in settings, which
 * a rollback takes back together with whatever was installed in the same subtransaction.
 */
import { SHOW_FUNCTION } from './inspection';
import {
  BUSY_CAPTURE_BYTES,
  CAPTURE_BYTES,
  FRAME_MARK,
  FrameCommand,
  FREE_CAPTURES,
  MESSAGE_CODE,
  QUIET_LOCKS,
  SETTINGS,
  STATE,
} from './protocol';

const get = (name: string) => `nullif(pg_catalog.current_setting('${SETTINGS}.${name}', true), '')`;
const set = (name: string, value: string) => `pg_catalog.set_config('${SETTINGS}.${name}', ${value}, false)`;
const FRAME_SETTING = (depth: string) => `pg_catalog.concat('${SETTINGS}.frame_', ${depth})`;

const IS_BUSY = `${get('busy')} IS NOT NULL`;
/** The state of a frame that the debugger's own SQL has called. It hears no news, and captures nothing. */
const DEAF = "'{0,0,0}'";
const INSTALLS = `coalesce((${get('orders')}::jsonb ->> 'installs')::int, 0)`;
const NEW_FRAME_ID = `((pg_catalog.date_part('epoch', pg_catalog.clock_timestamp()) * 1e6)::bigint % 2147483647)::int`;
/** Of the frame that called the helper whose `context` this is. */
const DEPTH = `(pg_catalog.octet_length(context) -
  pg_catalog.octet_length(pg_catalog.replace(context, '${FRAME_MARK}', ''))) / ${FRAME_MARK.length} - 1`;

const CATALOG_WRITES = `pg_catalog.concat_ws(' ',
  pg_catalog.pg_stat_get_xact_tuples_inserted('pg_catalog.pg_proc'::regclass),
  pg_catalog.pg_stat_get_xact_tuples_updated('pg_catalog.pg_proc'::regclass),
  pg_catalog.pg_stat_get_xact_tuples_inserted('pg_catalog.pg_trigger'::regclass))`;

export const NEW_VALUE_SETTING = `${SETTINGS}.new_value`;

export function snapshotSql(depth: number): string {
  return `pg_catalog.current_setting('${SETTINGS}.frame_${depth}')::text[]`;
}

/**
 * PostgreSQL refuses to commit a transaction in which one of these tables would be emptied and the other not. So
 * nothing that slips past the client can commit rewritten code.
 */
export const COMMIT_GUARD = `
CREATE TEMP TABLE pgstep_never_commits (id int PRIMARY KEY) ON COMMIT DELETE ROWS;
CREATE TEMP TABLE pgstep_never_commits_because (id int REFERENCES pg_temp.pgstep_never_commits);`;

export function runtimeSql(key: number, controlPid: number): string {
  return `
${SHOW_FUNCTION};
${talking(key, controlPid)}
${stopping(key)}
${ASSIGNING}
GRANT EXECUTE ON FUNCTION ${HELPERS.map((name) => `pg_temp.pgstep_${name}`).join(', ')} TO PUBLIC;`;
}

/** Default privileges may have closed them, and a SECURITY DEFINER routine calls them as its owner. */
const HELPERS = 'show tell say await run converse arm sync gate recheck replan new same new_row'.split(' ');

const talking = (key: number, controlPid: number) => `
CREATE FUNCTION pg_temp.pgstep_tell(heading text, body text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  RAISE INFO '${key} %', heading USING ERRCODE = '${MESSAGE_CODE}', DETAIL = pg_catalog.encode(pg_catalog.convert_to(body,
    CASE pg_catalog.getdatabaseencoding() WHEN 'SQL_ASCII' THEN 'SQL_ASCII' ELSE 'UTF8' END), 'base64');
END $$;

CREATE FUNCTION pg_temp.pgstep_say(body text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  PERFORM pg_temp.pgstep_tell('say', coalesce(body, ''));
END $$;

-- Waits for the client's message of a turn. With none, gives its latest. The message opens the control connection's query.
CREATE FUNCTION pg_temp.pgstep_await(turn int) RETURNS text[] LANGUAGE plpgsql SECURITY DEFINER
SET lock_timeout = 0 SET search_path = pg_catalog, pg_temp AS $$
DECLARE parts text[];
BEGIN
  IF turn IS NOT NULL THEN
    PERFORM pg_advisory_lock_shared(${key + 1}, turn);
    PERFORM pg_advisory_unlock_shared(${key + 1}, turn);
  END IF;
  PERFORM pg_stat_clear_snapshot();
  SELECT string_to_array(query, ' ') INTO parts FROM pg_stat_get_activity(${controlPid});
  IF parts[1] = '/*pgstep:${key}' AND parts[2] = coalesce(turn::text, parts[2]) THEN
    RETURN parts[2:4];
  END IF;
  -- The debugger has gone. No handler can catch this, so the call is rolled back.
  PERFORM pg_terminate_backend(pg_backend_pid());
  RAISE query_canceled USING MESSAGE = 'canceling statement because the debugger has gone';
END $$;

CREATE FUNCTION pg_temp.pgstep_run(encoded text, keep bool) RETURNS text LANGUAGE plpgsql AS $$
DECLARE finished bool := false; detail text; hint text; name text;
BEGIN
  PERFORM ${set('busy', "'on'")};
  EXECUTE pg_catalog.convert_from(pg_catalog.decode(encoded, 'base64'), 'UTF8');
  finished := NOT keep;
  IF finished THEN RAISE SQLSTATE '${MESSAGE_CODE}'; END IF;
  PERFORM ${set('busy', "''")}, ${set('writes', CATALOG_WRITES)};
  RETURN '{"kind":"done"}';
EXCEPTION WHEN OTHERS OR query_canceled OR assert_failure THEN
  IF finished THEN RETURN '{"kind":"done"}'; END IF;
  GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL, hint = PG_EXCEPTION_HINT, name = CONSTRAINT_NAME;
  RETURN pg_catalog.json_build_object('kind', 'failed', 'error', ARRAY[SQLSTATE, SQLERRM, detail, hint, name, '']);
END $$;

-- Serves the client until it gives orders, or a command for the frame.
CREATE FUNCTION pg_temp.pgstep_converse(message text) RETURNS int LANGUAGE plpgsql AS $$
DECLARE turn int := (pg_temp.pgstep_await(NULL))[1]; heading text; parts text[]; body text := '';
BEGIN
  LOOP
    heading := turn;
    turn := turn + 1;
    LOOP
      BEGIN
        PERFORM pg_temp.pgstep_tell(heading, message);
        parts := pg_temp.pgstep_await(turn);
        EXIT;
      EXCEPTION WHEN query_canceled THEN
        -- Only the client knows whether this was meant for an evaluation that has just ended.
        heading := pg_catalog.concat(turn - 1, ' cancelled');
      END;
    END LOOP;
    body := pg_catalog.concat(body, parts[3]);
    message := '{"kind":"more"}';
    CONTINUE WHEN parts[2] = 'more';
    IF parts[2] = 'orders' THEN
      PERFORM ${set('orders', `pg_catalog.encode(pg_catalog.decode(body, 'base64'), 'escape')`)};
      RETURN ${FrameCommand.goOn};
    ELSIF parts[2] = 'frame' THEN
      -- An assignment may run a domain's check, which must not stop.
      PERFORM ${set('busy', "'on'")};
      RETURN pg_catalog.encode(pg_catalog.decode(body, 'base64'), 'escape');
    ELSIF parts[2] = 'cancel' THEN
      RAISE query_canceled USING MESSAGE = 'canceling statement due to user request';
    END IF;
    message := pg_temp.pgstep_run(body, parts[2] = 'keep');
    body := '';
  END LOOP;
END $$;`;

const stopping = (key: number) => `
-- A frame's state under the orders that stand.
CREATE FUNCTION pg_temp.pgstep_arm(s int[], code int, sites int, depth int, OUT state int[], OUT calm bool)
LANGUAGE plpgsql AS $$
DECLARE orders jsonb; epoch int; armed jsonb;
BEGIN
  LOOP
    orders := ${get('orders')};
    epoch := orders ->> 'epoch';
    EXIT WHEN NOT pg_catalog.pg_try_advisory_lock_shared(${key}, epoch);
    PERFORM pg_catalog.pg_advisory_unlock_shared(${key}, epoch);
    PERFORM pg_temp.pgstep_converse(pg_catalog.json_build_object('kind', 'ask', 'installs', ${INSTALLS})::text);
  END LOOP;
  state := pg_catalog.array_cat(
    ARRAY[epoch, ${FREE_CAPTURES}, 0, ${CAPTURE_BYTES}, coalesce(s[${STATE.frameId}], ${NEW_FRAME_ID})],
    pg_catalog.array_fill((depth <= (orders ->> 'depth')::int)::int, ARRAY[sites]));
  armed := orders -> 'sites' -> code::text;
  FOR i IN 0 .. coalesce(pg_catalog.jsonb_array_length(armed), 0) - 1 LOOP
    state[${STATE.sites} + (armed ->> i)::int] := 1;
  END LOOP;
  calm := orders -> 'calm' = '"all"' OR orders -> 'calm' @> pg_catalog.to_jsonb(code);
END $$;

CREATE FUNCTION pg_temp.pgstep_sync(s int[], code int, sites int, holds_lock bool) RETURNS int[] LANGUAGE plpgsql AS $$
DECLARE context text;
BEGIN
  IF holds_lock THEN
    holds_lock := pg_catalog.pg_advisory_unlock_shared(${key}, coalesce(s[${STATE.lock}], -1 - code % ${QUIET_LOCKS}));
  END IF;
  IF ${IS_BUSY} THEN RETURN ${DEAF}; END IF;
  GET DIAGNOSTICS context = PG_CONTEXT;
  RETURN (pg_temp.pgstep_arm(s, code, sites, ${DEPTH})).state;
END $$;

-- Keeps a frame's variables for its callees, and stops if it is to. A negative site only keeps them.
CREATE FUNCTION pg_temp.pgstep_gate(s int[], code int, sites int, site int, row_count bigint, captures text[], error text[])
RETURNS int[] LANGUAGE plpgsql AS $$
DECLARE context text; depth int; command int := coalesce(s[${STATE.command}], 0); calm bool; done text;
BEGIN
  IF command <> 0 THEN done := ${set('busy', "''")};
  ELSIF ${IS_BUSY} THEN RETURN ${DEAF};
  END IF;
  GET DIAGNOSTICS context = PG_CONTEXT;
  depth := ${DEPTH};
  s := coalesce(s, ARRAY[-1 - code % ${QUIET_LOCKS}, ${FREE_CAPTURES}, 0, ${CAPTURE_BYTES}, ${NEW_FRAME_ID}]);
  done := pg_catalog.set_config(${FRAME_SETTING('depth')}, pg_catalog.array_cat(
    ARRAY[code::text, greatest(site, -1 - site)::text, s[${STATE.frameId}]::text, row_count::text, current_user::text,
          pg_catalog.current_setting('search_path')], captures)::text, false);

  IF command <> 0 OR error IS NOT NULL OR (site >= 0 AND s[${STATE.sites} + site] > 0) THEN
    command := pg_temp.pgstep_converse(pg_catalog.json_build_object(
      'kind', 'stop', 'installs', ${INSTALLS}, 'context', context, 'error', error,
      'snapshots', ARRAY(SELECT pg_catalog.to_json(nullif(pg_catalog.current_setting(${FRAME_SETTING('d')}, true), '')::text[])
                         FROM pg_catalog.generate_series(1, depth) d WHERE command <> ${FrameCommand.captureWhole}))::text);
    IF command = 0 THEN RETURN (pg_temp.pgstep_arm(s, code, sites, depth)).state; END IF;
    s[${STATE.command}] := command;
    s[${STATE.bytes}] := CASE command WHEN ${FrameCommand.captureWhole} THEN 2147483647 ELSE ${CAPTURE_BYTES} END;
  ELSIF s[${STATE.captures}] > 1 THEN
    s[${STATE.captures}] := s[${STATE.captures}] - 1;
  ELSE
    SELECT * INTO s, calm FROM pg_temp.pgstep_arm(s, code, sites, depth);
    IF NOT calm THEN
      s[${STATE.bytes}] := ${BUSY_CAPTURE_BYTES};
    ELSE
      s[${STATE.captures}] := 0;
      done := pg_catalog.set_config(${FRAME_SETTING('depth')}, '', false);
    END IF;
  END IF;
  RETURN s;
END $$;

-- After a statement that may have defined a routine or a trigger, which the client would then have to rewrite.
CREATE FUNCTION pg_temp.pgstep_recheck(s int[], code int, sites int) RETURNS int[] LANGUAGE plpgsql AS $$
DECLARE context text;
BEGIN
  IF ${IS_BUSY} OR ${CATALOG_WRITES} = ${get('writes')} THEN RETURN s; END IF;
  PERFORM pg_temp.pgstep_converse('{"kind":"ask","installs":-1}');
  PERFORM ${set('writes', CATALOG_WRITES)};
  GET DIAGNOSTICS context = PG_CONTEXT;
  RETURN (pg_temp.pgstep_arm(s, code, sites, ${DEPTH})).state;
END $$;

CREATE FUNCTION pg_temp.pgstep_replan() RETURNS text LANGUAGE plpgsql AS $$
BEGIN
  EXECUTE 'DISCARD PLANS';
  RETURN NULL;
END $$;`;

const NEW_VALUE = `pg_catalog.current_setting('${NEW_VALUE_SETTING}')`;

const ASSIGNING = `
CREATE FUNCTION pg_temp.pgstep_new(old anyelement) RETURNS anyelement LANGUAGE plpgsql AS $$
DECLARE result record;
BEGIN
  EXECUTE pg_catalog.format('SELECT (%s)::%s AS value', ${NEW_VALUE}, pg_catalog.format_type(pg_catalog.pg_typeof(old), -1))
  INTO result;
  RETURN result.value;
END $$;

-- Gives rows of every type one type, as a cached plan needs.
CREATE FUNCTION pg_temp.pgstep_same(value record) RETURNS record LANGUAGE plpgsql AS 'BEGIN RETURN value; END';

CREATE FUNCTION pg_temp.pgstep_new_row() RETURNS record LANGUAGE plpgsql AS $$
DECLARE result record;
BEGIN
  EXECUTE pg_catalog.format('SELECT pg_temp.pgstep_same(%s) AS value', ${NEW_VALUE}) INTO result;
  RETURN result.value;
END $$;`;
