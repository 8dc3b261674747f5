/** The target's end of the conversation, whose other end is `Channel`. */
import { FrameCommand, MESSAGE_CODE, QUERY_CANCELED, type Reply } from '../protocol';
import { CATALOG_WRITES, set } from './settings';

/** About the stack that a stop and a simple watch take. */
const SPARE_CALLS = 20;
const CANCEL_MESSAGE = 'canceling statement due to user request';
const CANCELLED = `'${JSON.stringify({ kind: 'failed', error: [QUERY_CANCELED, CANCEL_MESSAGE, '', '', '', ''] } satisfies Reply)}'`;

export const talking = (key: number, controlPid: number) => `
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

CREATE FUNCTION pg_temp.pgstep_descend(levels int) RETURNS int LANGUAGE plpgsql AS $$
BEGIN
  RETURN CASE levels WHEN 0 THEN 0 ELSE pg_temp.pgstep_descend(levels - 1) END;
END $$;

-- Serves the client until it gives orders, or a command for the frame.
-- The client may cancel from the moment it is told something until it sends 'settle', so all of that is in one block.
CREATE FUNCTION pg_temp.pgstep_converse(message text) RETURNS int LANGUAGE plpgsql AS $$
DECLARE turn int := (pg_temp.pgstep_await(NULL))[1]; note text; parts text[]; chunks text; body text; unsettled bool;
BEGIN
  -- If the stack is to run out, that must happen before the client is told anything.
  PERFORM pg_temp.pgstep_descend(${SPARE_CALLS});
  LOOP
    BEGIN
      LOOP
        PERFORM pg_temp.pgstep_tell(pg_catalog.concat(turn, note), message);
        note := NULL;
        parts := pg_temp.pgstep_await(turn + 1);
        body := pg_catalog.concat(chunks, parts[3]);
        EXIT WHEN parts[2] NOT IN ('more', 'keep', 'undo');
        -- In one statement, so that a cancel finds the turn either taken or not.
        SELECT turn + 1, CASE parts[2] WHEN 'more' THEN body END, parts[2] = 'keep',
               CASE parts[2] WHEN 'more' THEN '{"kind":"more"}' ELSE ${CANCELLED} END
          INTO turn, chunks, unsettled, message;
        IF parts[2] <> 'more' THEN message := pg_temp.pgstep_run(body, unsettled); END IF;
      END LOOP;
    EXCEPTION WHEN query_canceled THEN
      -- Only the client knows whether this cancel is its own.
      note := ' cancelled';
      IF unsettled THEN message := ${CANCELLED}; END IF;
    END;
    unsettled := false;
    CONTINUE WHEN note IS NOT NULL;
    EXIT WHEN parts[2] <> 'settle';
    turn := turn + 1;
  END LOOP;

  IF parts[2] = 'cancel' THEN RAISE query_canceled USING MESSAGE = '${CANCEL_MESSAGE}'; END IF;
  body := pg_catalog.encode(pg_catalog.decode(body, 'base64'), 'escape');
  IF parts[2] = 'frame' THEN
    -- An assignment may run a domain's check, which must not stop.
    PERFORM ${set('busy', "'on'")};
    RETURN body;
  END IF;
  PERFORM ${set('orders', 'body')};
  RETURN ${FrameCommand.goOn};
END $$;`;
