/*
 * requests.c
 *		The SQL functions by which a debugger waits for, inspects and resumes targets.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "funcapi.h"
#include "utils/array.h"
#include "utils/builtins.h"

#include "debugger.h"
#include "links.h"

PG_FUNCTION_INFO_V1(pgstep_wait);
PG_FUNCTION_INFO_V1(pgstep_resume);
PG_FUNCTION_INFO_V1(pgstep_stack);
PG_FUNCTION_INFO_V1(pgstep_variables);
PG_FUNCTION_INFO_V1(pgstep_set_value);
PG_FUNCTION_INFO_V1(pgstep_source);
PG_FUNCTION_INFO_V1(pgstep_value_text);
PG_FUNCTION_INFO_V1(pgstep_evaluate);
PG_FUNCTION_INFO_V1(pgstep_execute);
PG_FUNCTION_INFO_V1(pgstep_explain);

/* So that a mistaken expression cannot keep a debugger waiting. */
#define SQL_TIMEOUT_MS 10000

static Command *
make_command(CommandKind kind, int frame, const char *text)
{
	Command    *command = palloc0(offsetof(Command, text) + strlen(text) + 1);

	command->kind = kind;
	command->frame = frame;
	strcpy(command->text, text);
	return command;
}

static void
set_path(Command *command, ArrayType *path)
{
	int			length = ArrayGetNItems(ARR_NDIM(path), ARR_DIMS(path));

	if (ARR_ELEMTYPE(path) != INT4OID || array_contains_nulls(path) || length > MAX_PATH_LENGTH)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("a path must be at most %d integers, with no nulls", MAX_PATH_LENGTH)));
	command->path.length = length;
	memcpy(command->path.steps, ARR_DATA_PTR(path), length * sizeof(int));
}

/* Each of these functions takes the target's pid first. */
static Datum
ask(FunctionCallInfo fcinfo, Command *command, int timeout_ms)
{
	return CStringGetTextDatum(links_ask(debugger_require(), PG_GETARG_INT32(0), command, timeout_ms));
}

static Datum
return_events(FunctionCallInfo fcinfo, int timeout_ms)
{
	FuncCallContext *call;
	List	   *events;

	if (SRF_IS_FIRSTCALL())
	{
		MemoryContext old;

		call = SRF_FIRSTCALL_INIT();
		old = MemoryContextSwitchTo(call->multi_call_memory_ctx);
		call->user_fctx = links_await_events(debugger_require(), timeout_ms);
		MemoryContextSwitchTo(old);
	}

	call = SRF_PERCALL_SETUP();
	events = call->user_fctx;
	if (call->call_cntr < list_length(events))
	{
		Datum		event = CStringGetTextDatum(list_nth(events, call->call_cntr));

		SRF_RETURN_NEXT(call, event);
	}
	SRF_RETURN_DONE(call);
}

Datum
pgstep_wait(PG_FUNCTION_ARGS)
{
	return return_events(fcinfo, PG_GETARG_INT32(0));
}

static CommandKind
parse_resume(const char *how)
{
	static const char *const names[] = {
		[COMMAND_CONTINUE] = "continue",
		[COMMAND_STEP_INTO] = "into",
		[COMMAND_STEP_OVER] = "over",
		[COMMAND_STEP_OUT] = "out",
		[COMMAND_ABORT] = "abort",
	};

	for (int kind = 0; kind < lengthof(names); kind++)
	{
		if (pg_strcasecmp(how, names[kind]) == 0)
			return kind;
	}
	ereport(ERROR,
			(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			 errmsg("unrecognized way to resume: \"%s\"", how),
			 errhint("Use continue, into, over, out or abort.")));
}

/* Waits too, so that a step and the stop that it leads to take one round trip. */
Datum
pgstep_resume(PG_FUNCTION_ARGS)
{
	if (SRF_IS_FIRSTCALL())
	{
		CommandKind kind = parse_resume(text_to_cstring(PG_GETARG_TEXT_PP(1)));

		links_resume(debugger_require(), PG_GETARG_INT32(0), make_command(kind, 0, ""));
	}
	return return_events(fcinfo, PG_GETARG_INT32(2));
}

Datum
pgstep_stack(PG_FUNCTION_ARGS)
{
	return ask(fcinfo, make_command(COMMAND_STACK, 0, ""), -1);
}

Datum
pgstep_variables(PG_FUNCTION_ARGS)
{
	Command    *command = make_command(COMMAND_VARIABLES, PG_GETARG_INT32(1), "");

	set_path(command, PG_GETARG_ARRAYTYPE_P(2));
	command->start = PG_GETARG_INT32(3);
	command->count = PG_GETARG_INT32(4);
	if (command->start < 0 || command->count < 0 || command->count > MAX_CHILDREN_PER_REQUEST)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("start must be zero or more, and count between 0 and %d", MAX_CHILDREN_PER_REQUEST)));
	return ask(fcinfo, command, -1);
}

Datum
pgstep_set_value(PG_FUNCTION_ARGS)
{
	Command    *command = make_command(COMMAND_SET_VALUE, PG_GETARG_INT32(1), text_to_cstring(PG_GETARG_TEXT_PP(3)));

	set_path(command, PG_GETARG_ARRAYTYPE_P(2));
	return ask(fcinfo, command, SQL_TIMEOUT_MS);
}

Datum
pgstep_source(PG_FUNCTION_ARGS)
{
	return ask(fcinfo, make_command(COMMAND_SOURCE, PG_GETARG_INT32(1), ""), -1);
}

Datum
pgstep_value_text(PG_FUNCTION_ARGS)
{
	Command    *command = make_command(COMMAND_WHOLE_TEXT, PG_GETARG_INT32(1), "");

	set_path(command, PG_GETARG_ARRAYTYPE_P(2));
	return ask(fcinfo, command, -1);
}

static Datum
ask_to_evaluate(FunctionCallInfo fcinfo, CommandKind kind)
{
	Command    *command = make_command(kind, PG_GETARG_INT32(1), text_to_cstring(PG_GETARG_TEXT_PP(2)));
	char	   *purpose = text_to_cstring(PG_GETARG_TEXT_PP(3));

	if (pg_strcasecmp(purpose, "hover") == 0)
		command->purpose = PURPOSE_HOVER;
	else if (pg_strcasecmp(purpose, "watch") == 0)
		command->purpose = PURPOSE_WATCH;
	else if (pg_strcasecmp(purpose, "console") == 0)
		command->purpose = PURPOSE_CONSOLE;
	else
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("unrecognized purpose: \"%s\"", purpose),
				 errhint("Use hover, watch or console.")));
	return ask(fcinfo, command, PG_GETARG_INT32(4));
}

Datum
pgstep_evaluate(PG_FUNCTION_ARGS)
{
	return ask_to_evaluate(fcinfo, COMMAND_EXPRESSION);
}

Datum
pgstep_execute(PG_FUNCTION_ARGS)
{
	return ask_to_evaluate(fcinfo, COMMAND_STATEMENT);
}

Datum
pgstep_explain(PG_FUNCTION_ARGS)
{
	Command    *command = make_command(PG_GETARG_BOOL(3) ? COMMAND_EXPLAIN : COMMAND_QUERY_TEXT, PG_GETARG_INT32(1), "");

	command->line = PG_GETARG_INT32(2);
	return ask(fcinfo, command, SQL_TIMEOUT_MS);
}
