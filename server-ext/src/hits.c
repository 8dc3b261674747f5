/*
 * hits.c
 *		What happens when a breakpoint is reached: its condition, hit count and log message.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/lsyscache.h"

#include "bond.h"
#include "evaluate.h"
#include "guard.h"
#include "hits.h"

typedef struct LogPart
{
	const char *expression;
	StringInfo	text;
} LogPart;

/* The count is shared, so that it runs across all the sessions of a connection pool. */
static bool
count_hit(const Watcher *watcher, const Breakpoint *breakpoint)
{
	DebuggerSlot *debugger;
	uint64		count = 0;

	registry_lock(LW_EXCLUSIVE);
	debugger = registry_find_debugger(watcher->id);
	for (int i = 0; debugger != NULL && i < debugger->counter_count; i++)
	{
		if (debugger->counters[i].breakpoint == breakpoint->id)
			count = ++debugger->counters[i].hits;
	}
	registry_unlock();

	return count >= breakpoint->hits.from && (breakpoint->hits.to == 0 || count <= breakpoint->hits.to) &&
		count % breakpoint->hits.every == 0 && count > 0;
}

static void
append_expression(void *arg)
{
	LogPart    *part = arg;
	ValueTree  *value = evaluate_expression(top_frame, part->expression, PURPOSE_WATCH);

	appendStringInfoString(part->text, value->isnull ? "NULL" :
						   getBaseType(value->type) != BOOLOID ? value_short_text(value) :
						   DatumGetBool(value->datum) ? "true" : "false");
}

static void
send_log(const Breakpoint *breakpoint)
{
	StringInfoData text;
	StringInfoData event;
	ListCell   *cell;

	initStringInfo(&text);
	foreach(cell, breakpoint->log)
	{
		LogPart		part = {lfirst(cell), &text};
		ErrorData  *error;

		if (foreach_current_index(cell) % 2 == 0)
			appendStringInfoString(&text, lfirst(cell));
		else if ((error = guard_run_unattended(GUARD_LOOK, append_expression, &part)) != NULL)
			appendStringInfo(&text, "<%s>", error->message);
	}

	initStringInfo(&event);
	report_log(&event, breakpoint->id, text.data);
	if (!bond_send_event(&event))
		watchers_dismiss(bond.debugger);
}

/* Adds the breakpoint to the stop if it is to stop the innermost frame.  Its debugger then has this backend. */
void
hit_breakpoint(Stop *stop, const Watcher *watcher, const Breakpoint *breakpoint, Condition *condition)
{
	char	   *problem = NULL;

	if (!watcher_may_stop(watcher, top_frame))
		return;
	if (condition != NULL && !condition_holds(condition, top_frame, &problem))
		return;
	if (problem == NULL && breakpoint->hits.every > 0 && !count_hit(watcher, breakpoint))
		return;

	if (problem == NULL && breakpoint->log != NIL)
	{
		if (bond_claim(watcher->id, false))
			send_log(breakpoint);
	}
	else if (bond_claim(watcher->id, true))
	{
		stop->breakpoint_ids = lappend_int(stop->breakpoint_ids, breakpoint->id);
		if (problem != NULL)
			stop->problem = problem;
	}
}
