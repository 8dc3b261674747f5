/*
 * activity.c
 *		Shows who debugs what.
 */
#include "postgres.h"

#include "funcapi.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/regproc.h"
#include "utils/timestamp.h"
#include "utils/tuplestore.h"

#include "privileges.h"
#include "registry.h"
#include "watchlist.h"

PG_FUNCTION_INFO_V1(pgstep_activity);
PG_FUNCTION_INFO_V1(pgstep_is_loaded);

/* Zero and NULL come out as NULL. */
typedef struct Row
{
	const char *kind;
	int			target_pid;
	const char *routine;
	int			line;
	TimestampTz held_since;
} Row;

static void
put_row(ReturnSetInfo *result, const DebuggerSlot *debugger, Row row)
{
	Datum		values[] = {
		CStringGetTextDatum(row.kind), Int32GetDatum(debugger->pid), ObjectIdGetDatum(debugger->role),
		Int32GetDatum(row.target_pid), CStringGetTextDatum(row.routine ? row.routine : ""), Int32GetDatum(row.line),
		TimestampTzGetDatum(row.held_since),
	};
	bool		nulls[] = {false, false, false, row.target_pid == 0, row.routine == NULL, row.line == 0, row.held_since == 0};

	tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
}

static void
put_breakpoints(ReturnSetInfo *result, const DebuggerSlot *debugger)
{
	Watchlist  *watchlist = watchlist_load(debugger->watchlist);
	ListCell   *cell;

	foreach(cell, watchlist ? watchlist->breakpoints : NIL)
	{
		Breakpoint *breakpoint = lfirst(cell);
		RoutinePattern *routine = &breakpoint->routine;

		if (breakpoint->kind != BREAK_AT_STATEMENT)
		{
			put_row(result, debugger, (Row) {.kind = breakpoint->kind == BREAK_ON_ERROR ? "error breakpoint" : "data breakpoint"});
			continue;
		}
		put_row(result, debugger, (Row) {
			.kind = "breakpoint",
			.routine = routine->name ? quote_qualified_identifier(routine->schema, routine->name) : "DO",
			.line = breakpoint->line,
		});
	}
}

static void
put_target(ReturnSetInfo *result, const DebuggerSlot *debugger, const TargetSlot *target)
{
	Row			row = {"running", target->pid, NULL, target->held_line, target->held_since};

	if (target->held_since != 0)
	{
		row.kind = "held";
		row.routine = OidIsValid(target->held_routine) ? format_procedure_qualified(target->held_routine) : "DO";
	}
	put_row(result, debugger, row);
}

static ReturnSetInfo *
begin_result(FunctionCallInfo fcinfo)
{
	ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;
	MemoryContext old;

	if (result == NULL || !IsA(result, ReturnSetInfo) || (result->allowedModes & SFRM_Materialize) == 0)
		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("set-valued function called in context that cannot accept a set")));

	old = MemoryContextSwitchTo(result->econtext->ecxt_per_query_memory);
	if (get_call_result_type(fcinfo, NULL, &result->setDesc) != TYPEFUNC_COMPOSITE)
		elog(ERROR, "return type must be a row type");
	result->returnMode = SFRM_Materialize;
	result->setResult = tuplestore_begin_heap((result->allowedModes & SFRM_Materialize_Random) != 0, false, work_mem);
	MemoryContextSwitchTo(old);
	return result;
}

/* Lists this database's debuggers whose roles the caller has the privileges of. */
Datum
pgstep_activity(PG_FUNCTION_ARGS)
{
	ReturnSetInfo *result = begin_result(fcinfo);
	Registry   *copy = palloc(sizeof(Registry));

	registry_lock(LW_SHARED);
	memcpy(copy, registry, sizeof(Registry));
	registry_unlock();

	for (DebuggerSlot *debugger = copy->debuggers; debugger < copy->debuggers + MAX_DEBUGGERS; debugger++)
	{
		if (debugger->id == 0 || debugger->database != MyDatabaseId || !role_covers(GetUserId(), debugger->role))
			continue;
		put_row(result, debugger, (Row) {.kind = "debugger",.target_pid = debugger->filter.pid});
		put_breakpoints(result, debugger);
		for (TargetSlot *target = copy->targets; target < copy->targets + MAX_TARGETS; target++)
		{
			if (target->debugger == debugger->id)
				put_target(result, debugger, target);
		}
	}
	return (Datum) 0;
}

Datum
pgstep_is_loaded(PG_FUNCTION_ARGS)
{
	PG_RETURN_BOOL(registry_is_loaded_in(PG_GETARG_INT32(0)));
}
