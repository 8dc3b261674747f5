/** The helpers that gates call. */
import {
  ANY_BYTES,
  BUSY_CAPTURE_BYTES,
  CAPTURE_BYTES,
  FRAME_MARK,
  FrameCommand,
  FREE_CAPTURES,
  QUIET_LOCKS,
  SETTINGS,
  STATE,
} from '../protocol';
import { CATALOG_WRITES, get, set } from './settings';

const FRAME_SETTING = (depth: string) => `pg_catalog.concat('${SETTINGS}.frame_', ${depth})`;

const IS_BUSY = `${get('busy')} IS NOT NULL`;
/** The state of a frame that the debugger's own SQL has called. It hears no news, and captures nothing. */
const DEAF = "'{0,0,0}'";
const INSTALLS = `coalesce((${get('orders')}::jsonb ->> 'installs')::int, 0)`;
const NEW_FRAME_ID = `((pg_catalog.date_part('epoch', pg_catalog.clock_timestamp()) * 1e6)::bigint % 2147483647)::int`;
/** Of the frame that called the helper whose `context` this is. */
const DEPTH = `(pg_catalog.octet_length(context) -
  pg_catalog.octet_length(pg_catalog.replace(context, '${FRAME_MARK}', ''))) / ${FRAME_MARK.length} - 1`;

export function snapshotSql(depth: number): string {
  return `pg_catalog.current_setting('${SETTINGS}.frame_${depth}')::text[]`;
}

export const stopping = (key: number) => `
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
    s[${STATE.bytes}] := CASE command WHEN ${FrameCommand.captureWhole} THEN ${ANY_BYTES} ELSE ${CAPTURE_BYTES} END;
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
