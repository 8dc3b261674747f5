\set VERBOSITY terse
SELECT pgstep_wait(0);
SELECT pgstep_enlist(1);
SELECT pgstep_wake(1);

SELECT pgstep_open() = pg_backend_pid() AS opened;
SELECT pgstep_wait(0);
SELECT pgstep_resume(1);
SELECT pgstep_resume(1, 'sideways');
SELECT pgstep_pause(1);
SELECT pgstep_stack(1);
SELECT pgstep_variables(1, 0, '{1,NULL}');
SELECT pgstep_variables(1, 0, array_fill(0, '{300}'));
SELECT pgstep_variables(1, 0, '{1}', -1);
SELECT pgstep_set_breakpoint('now()');
SELECT pgstep_set_breakpoints('{}');
SELECT pgstep_set_breakpoints('[1]');
SELECT pgstep_set_breakpoints('[{"id": 1}]');
SELECT pgstep_set_breakpoints('[{"id": 1, "routine": {"name": 1}}]');
SELECT pgstep_set_breakpoints('[{"id": 1, "routine": {"argumentTypes": ["int"]}}]');
SELECT pgstep_set_breakpoints('[{"id": 1, "routine": {}, "line": -1}]');

-- A wake ends the next wait, however long that would have been.
SELECT pgstep_wake(pg_backend_pid());
SELECT pgstep_wait();

-- A wait can be cancelled, and the debugger lives on.
SET statement_timeout = '50ms';
SELECT pgstep_wait();
RESET statement_timeout;
SELECT pgstep_wait(0);

SELECT pgstep_close();
SELECT pgstep_wait(0);
