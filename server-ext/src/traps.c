/*
 * traps.c
 *		Breakpoints, placed on the statements of compiled routines.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "compat.h"
#include "errors.h"
#include "hits.h"
#include "routine.h"
#include "scope.h"
#include "traps.h"

typedef struct Trap
{
	Watcher    *watcher;
	Breakpoint *breakpoint;
	PLpgSQL_stmt *statement;
	Condition  *condition;
} Trap;

static void
mark(Routine *routine, PLpgSQL_stmt *statement)
{
	routine->marks[statement->stmtid] = true;
	routine->any_marks = true;
}

static void
place_traps(Routine *routine, Watcher *watcher)
{
	ListCell   *cell;

	foreach(cell, watcher->watchlist->breakpoints)
	{
		Breakpoint *breakpoint = lfirst(cell);
		PLpgSQL_stmt *statement;
		MemoryContext old;
		Trap	   *trap;

		if (breakpoint->kind != BREAK_AT_STATEMENT || !routine_fits(routine, &breakpoint->routine) ||
			(statement = statement_at_line(&routine->tree, breakpoint->line)) == NULL)
			continue;

		if (routine->traps_context == NULL)
			routine->traps_context = AllocSetContextCreate(routine->func->fn_cxt, "pgstep traps", ALLOCSET_SMALL_SIZES);
		old = MemoryContextSwitchTo(routine->traps_context);
		trap = palloc(sizeof(Trap));
		*trap = (Trap) {watcher, breakpoint, statement, breakpoint->condition ? condition_make(breakpoint->condition) : NULL};
		routine->traps = lappend(routine->traps, trap);
		MemoryContextSwitchTo(old);
		mark(routine, statement);
	}
}

static pg_noinline void
arm_routine(Routine *routine)
{
	ListCell   *cell;

	if (routine->traps_context != NULL)
		MemoryContextReset(routine->traps_context);
	routine->traps = NIL;
	routine->any_marks = false;
	memset(routine->marks, 0, (routine->func->nstatements + 1) * sizeof(bool));

	foreach(cell, watchers)
		place_traps(routine, lfirst(cell));
	foreach(cell, routine->tree.in_order)
	{
		if (((PLpgSQL_stmt *) lfirst(cell))->cmd_type == PLPGSQL_STMT_ASSIGN)
			keep_target_during_assignment(statement_expression(lfirst(cell)));
		if (scope_has_case_subject(lfirst(cell)) || (statement_reraises(lfirst(cell)) && errors_are_watched()))
			mark(routine, lfirst(cell));
	}

	/* An error in converting the result belongs on the RETURN that ran.  If there is only one, we need not look. */
	if (list_length(routine->tree.returns) > 1 && errors_are_watched())
	{
		foreach(cell, routine->tree.returns)
			mark(routine, lfirst(cell));
	}
	routine->armed_epoch = watchers_epoch;
}

/* Marks the frame's statements that need a closer look. */
void
traps_arm(Frame *frame)
{
	Routine    *routine = routine_of(frame);

	if (routine->armed_epoch != watchers_epoch)
		arm_routine(routine);
	frame->marks = routine->any_marks ? routine->marks : NULL;
}

/* Adds to the stop the breakpoints that this statement of the innermost frame meets. */
void
traps_check(Stop *stop, PLpgSQL_stmt *statement)
{
	ListCell   *cell;

	foreach(cell, routine_of(top_frame)->traps)
	{
		Trap	   *trap = lfirst(cell);

		if (trap->statement == statement)
			hit_breakpoint(stop, trap->watcher, trap->breakpoint, trap->condition);
	}
}
