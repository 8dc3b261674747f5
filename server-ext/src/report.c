/*
 * report.c
 *		The JSON that a held target sends about itself.
 *
 * docs/server-api.md describes it for clients.
 */
#include "postgres.h"

#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "tcop/tcopprot.h"
#include "utils/guc.h"

#include "bond.h"
#include "children.h"
#include "json_writer.h"
#include "privileges.h"
#include "render.h"
#include "report.h"
#include "results.h"
#include "routine.h"
#include "scope.h"

#define MAX_STATEMENT_SIZE (64 * 1024)

static void
open_event(StringInfo out, const char *name)
{
	write_open(out, NULL, '{');
	write_string(out, "event", name);
	write_integer(out, "pid", MyProcPid);
}

static const char *
severity_name(int elevel)
{
	if (elevel >= ERROR)
		return "ERROR";
	if (elevel >= WARNING)
		return "WARNING";
	return elevel == NOTICE ? "NOTICE" : elevel == INFO ? "INFO" : elevel >= LOG ? "LOG" : "DEBUG";
}

/* The context is left out: it quotes the statements of frames that may be hidden. */
static void
write_message(StringInfo out, const char *key, const ErrorData *message)
{
	write_open(out, key, '{');
	write_string(out, "severity", severity_name(message->elevel));
	write_string(out, "sqlstate", unpack_sql_state(message->sqlerrcode));
	write_string(out, "message", message->message ? message->message : "");
	write_string(out, "detail", message->detail);
	write_string(out, "hint", message->hint);
	write_string(out, "constraint", message->constraint_name);
	write_close(out, '}');
}

void
report_notice(StringInfo out, const ErrorData *notice)
{
	open_event(out, "notice");
	write_message(out, "notice", notice);
	write_close(out, '}');
}

void
report_log(StringInfo out, int breakpoint_id, const char *text)
{
	open_event(out, "log");
	write_integer(out, "breakpointId", breakpoint_id);
	write_string(out, "text", text);
	write_close(out, '}');
}

void
report_expiry(StringInfo out, int seconds_left)
{
	open_event(out, "expiring");
	write_integer(out, "seconds", seconds_left);
	write_close(out, '}');
}

static void
open_stop(StringInfo out, const Stop *stop)
{
	ListCell   *cell;

	open_event(out, "stopped");
	if (!bond.launched && debug_query_string != NULL)
		write_string(out, "statement",
					 pnstrdup(debug_query_string,
							  pg_mbcliplen(debug_query_string, strnlen(debug_query_string, 2 * MAX_STATEMENT_SIZE), MAX_STATEMENT_SIZE)));
	write_string(out, "user", GetUserNameFromId(GetSessionUserId(), true));
	write_string(out, "applicationName", application_name);
	write_string(out, "reason", stop->reason);
	write_string(out, "conditionProblem", stop->problem);
	if (stop->error != NULL)
	{
		write_message(out, "error", stop->error);
		write_flag(out, "caught", stop->caught);
	}
	write_open(out, "breakpointIds", '[');
	foreach(cell, stop->breakpoint_ids)
		write_integer(out, NULL, lfirst_int(cell));
	write_close(out, ']');
}

void
report_stop(StringInfo out, const Stop *stop, Oid role)
{
	open_stop(out, stop);
	report_stack(out, "frames", role);
	report_variables(out, "variables", top_frame);
	write_open(out, "returned", '[');
	for (int i = 1; i <= results_returned_count(); i++)
		report_value(out, top_frame, &(ValuePath) {1, {-i}});
	write_close(out, ']');
	write_close(out, '}');
}

/* For when describing the stop failed, as it does with the C stack nearly full.  The debugger can still resume. */
void
report_bare_stop(StringInfo out, const Stop *stop, const char *problem)
{
	open_stop(out, stop);
	write_string(out, "problem", problem);
	write_literal(out, "frames", "[]");
	write_literal(out, "variables", "[]");
	write_close(out, '}');
}

void
report_routine(StringInfo out, Routine *routine)
{
	write_open(out, "routine", '{');
	if (routine->name == NULL)
		write_literal(out, "name", "null");
	write_string(out, "name", routine->name);
	write_string(out, "schema", routine->schema);
	write_string(out, "signature", routine->signature);
	write_string(out, "bodyHash", routine_body_hash(routine));
	write_open(out, "argumentTypes", '[');
	for (int i = 0; i < routine->argument_count; i++)
		write_integer(out, NULL, routine->argument_types[i]);
	write_close(out, ']');
	write_close(out, '}');
}

static void
write_arguments(StringInfo out, const Frame *frame)
{
	PLpgSQL_function *func = frame->estate->func;

	write_open(out, "arguments", '[');
	for (int i = 0; i < func->fn_nargs; i++)
	{
		ValuePath	path = {1, {func->fn_argvarnos[i]}};

		write_open(out, NULL, '{');
		render_members(out, scope_read_datum(frame, func->fn_argvarnos[i]), &path, false);
		write_close(out, '}');
	}
	write_close(out, ']');
}

void
report_stack(StringInfo out, const char *key, Oid role)
{
	write_open(out, key, '[');
	for (Frame *frame = top_frame; frame != NULL; frame = frame->caller)
	{
		Routine    *routine = routine_of(frame);

		write_open(out, NULL, '{');
		if (may_debug_frame(role, frame))
		{
			write_literal(out, "visible", "true");
			report_routine(out, routine);
			write_integer(out, "id", frame->serial);
			write_integer(out, "line", frame_line(frame));
			write_integer(out, "rowCount", frame->estate->eval_processed);
			write_arguments(out, frame);
		}
		else
		{
			write_literal(out, "visible", "false");
			write_string(out, "name", routine->name ? routine->name : routine->signature);
		}
		write_close(out, '}');
	}
	write_close(out, ']');
}

void
report_variables(StringInfo out, const char *key, const Frame *frame)
{
	ListCell   *cell;

	write_open(out, key, '[');
	foreach(cell, scope_variables(frame))
	{
		Variable   *variable = lfirst(cell);
		ValuePath	path = {1, {variable->datum->dno}};

		write_open(out, NULL, '{');
		render_members(out, scope_read(frame, variable), &path, true);
		write_string(out, "scope", variable->group);
		write_string(out, "label", variable->label);
		if (variable->position > 0)
			write_integer(out, "position", variable->position);
		if (variable->datum->lineno > 0)
			write_integer(out, "line", variable->datum->lineno);
		write_flag(out, "shadowed", variable->shadowed);
		write_flag(out, "constant", variable->datum->isconst);
		write_flag(out, "caseSubject", variable->case_subject);
		write_close(out, '}');
	}
	write_close(out, ']');
}

static ValueTree *
follow(const Frame *frame, const ValuePath *path)
{
	ValueTree  *value = path->length > 0 && path->steps[0] < 0 ? results_find(path->steps[0]) :
		scope_read(frame, scope_root(frame, path));

	for (int i = 1; i < path->length; i++)
		value = value_child(value, path->steps[i]);
	return value;
}

void
report_value(StringInfo out, const Frame *frame, const ValuePath *path)
{
	ValuePath	scratch = *path;

	write_open(out, NULL, '{');
	render_members(out, follow(frame, path), &scratch, true);
	write_close(out, '}');
}

void
report_children(StringInfo out, const Frame *frame, const ValuePath *path, int start, int count)
{
	ValuePath	scratch = *path;

	render_children(out, NULL, follow(frame, path), &scratch, start, count, true);
}

void
report_whole_text(StringInfo out, const Frame *frame, const ValuePath *path)
{
	ValueTree  *value = follow(frame, path);

	if (value->isnull)
		write_literal(out, NULL, "null");
	else
		write_string(out, NULL, value_whole_text(value->fixed_dimensions > 0 ? value_cut_out(value) : value));
}

void
report_source(StringInfo out, const Frame *frame)
{
	Routine    *routine = routine_of(frame);

	if (routine->body == NULL)
		ereport(ERROR,
				(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				 errmsg("the source of %s is no longer available", routine->signature),
				 errdetail("The routine was replaced or dropped after this call began.")));

	write_open(out, NULL, '{');
	write_string(out, "body", routine->body);
	write_string(out, "definition", routine_definition(routine));
	write_close(out, '}');
}
