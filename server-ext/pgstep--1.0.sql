\echo Use "CREATE EXTENSION pgstep" to load this file. \quit

CREATE FUNCTION pgstep_status(OUT protocol integer, OUT preloaded boolean, OUT conflict text)
AS 'MODULE_PATHNAME' LANGUAGE C;

CREATE FUNCTION pgstep_handshake(client_protocol integer) RETURNS void
AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

CREATE FUNCTION pgstep_is_loaded(pid integer) RETURNS boolean
AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

CREATE FUNCTION pgstep_activity()
RETURNS TABLE (kind text, debugger_pid integer, debugger_role regrole, target_pid integer,
               routine text, line integer, held_since timestamptz)
AS 'MODULE_PATHNAME' LANGUAGE C;

CREATE VIEW pgstep_activity AS SELECT * FROM pgstep_activity();

-- Called by the backend that is to be debugged.

CREATE FUNCTION pgstep_enlist(debugger integer) RETURNS integer
AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

-- Called by the debugger.

CREATE FUNCTION pgstep_open(max_pause_seconds integer DEFAULT NULL) RETURNS integer
AS 'MODULE_PATHNAME' LANGUAGE C;

CREATE FUNCTION pgstep_listen(pid integer DEFAULT NULL, user_name text DEFAULT NULL,
                              application_name text DEFAULT NULL, max_sessions integer DEFAULT 1) RETURNS void
AS 'MODULE_PATHNAME' LANGUAGE C;

CREATE FUNCTION pgstep_close() RETURNS void
AS 'MODULE_PATHNAME' LANGUAGE C;

CREATE FUNCTION pgstep_set_breakpoint(routine regprocedure, line integer DEFAULT 0) RETURNS integer
AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

CREATE FUNCTION pgstep_set_breakpoints(breakpoints jsonb) RETURNS void
AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

CREATE FUNCTION pgstep_wait(timeout_ms integer DEFAULT -1) RETURNS SETOF json
AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

CREATE FUNCTION pgstep_resume(pid integer, how text DEFAULT 'continue', timeout_ms integer DEFAULT -1)
RETURNS SETOF json
AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

CREATE FUNCTION pgstep_pause(pid integer) RETURNS void
AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

CREATE FUNCTION pgstep_stack(pid integer) RETURNS json
AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

CREATE FUNCTION pgstep_variables(pid integer, frame integer DEFAULT 0, path integer[] DEFAULT '{}',
                                 start integer DEFAULT 0, count integer DEFAULT 100) RETURNS json
AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

CREATE FUNCTION pgstep_set_value(pid integer, frame integer, path integer[], expression text) RETURNS json
AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

CREATE FUNCTION pgstep_source(pid integer, frame integer DEFAULT 0) RETURNS json
AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

CREATE FUNCTION pgstep_value_text(pid integer, frame integer, path integer[]) RETURNS json
AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

CREATE FUNCTION pgstep_evaluate(pid integer, frame integer, expression text,
                                purpose text DEFAULT 'watch', timeout_ms integer DEFAULT -1) RETURNS json
AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

CREATE FUNCTION pgstep_execute(pid integer, frame integer, sql text,
                               purpose text DEFAULT 'console', timeout_ms integer DEFAULT -1) RETURNS json
AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

CREATE FUNCTION pgstep_explain(pid integer, frame integer DEFAULT 0, line integer DEFAULT 0,
                               with_plan boolean DEFAULT true) RETURNS json
AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

-- Called by a second connection of the debugger, while the first one waits.

CREATE FUNCTION pgstep_wake(debugger integer, cancel boolean DEFAULT false) RETURNS void
AS 'MODULE_PATHNAME' LANGUAGE C STRICT;

REVOKE ALL ON FUNCTION
    pgstep_status, pgstep_enlist, pgstep_open, pgstep_close, pgstep_set_breakpoint, pgstep_set_breakpoints,
    pgstep_wait, pgstep_resume, pgstep_pause, pgstep_stack, pgstep_variables, pgstep_set_value, pgstep_source,
    pgstep_wake, pgstep_listen, pgstep_is_loaded, pgstep_activity, pgstep_handshake,
    pgstep_value_text, pgstep_evaluate, pgstep_execute, pgstep_explain
FROM PUBLIC;
