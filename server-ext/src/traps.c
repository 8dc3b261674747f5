/*
 * traps.c
 *		Breakpoints, placed on the statements of compiled routines.
 */
#include "postgres.h"

#include "bond.h"
#include "routine.h"
#include "scope.h"
#include "traps.h"

typedef struct Trap
{
	Watcher    *watcher;
	Breakpoint *breakpoint;
	PLpgSQL_stmt *statement;
} Trap;

static PLpgSQL_stmt *
find_statement(Routine *routine, int line)
{
	ListCell   *cell;

	foreach(cell, routine->tree.in_order)
	{
		PLpgSQL_stmt *statement = lfirst(cell);

		if (statement_is_stoppable(statement) && statement->lineno >= line)
			return statement;
	}
	return NULL;
}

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

		if (!routine_fits(routine, &breakpoint->routine) ||
			(statement = find_statement(routine, breakpoint->line)) == NULL)
			continue;

		old = MemoryContextSwitchTo(routine->func->fn_cxt);
		trap = palloc(sizeof(Trap));
		*trap = (Trap) {watcher, breakpoint, statement};
		routine->traps = lappend(routine->traps, trap);
		MemoryContextSwitchTo(old);
		mark(routine, statement);
	}
}

static void
arm_routine(Routine *routine)
{
	ListCell   *cell;

	list_free_deep(routine->traps);
	routine->traps = NIL;
	routine->any_marks = false;
	memset(routine->marks, 0, (routine->func->nstatements + 1) * sizeof(bool));

	foreach(cell, watchers)
		place_traps(routine, lfirst(cell));
	foreach(cell, routine->tree.in_order)
	{
		if (scope_has_case_subject(lfirst(cell)))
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

/* Returns the ids of the breakpoints that stop here.  If there are any, their debugger now has this backend. */
List *
traps_sprung(Frame *frame, PLpgSQL_stmt *statement)
{
	List	   *ids = NIL;
	ListCell   *cell;

	foreach(cell, routine_of(frame)->traps)
	{
		Trap	   *trap = lfirst(cell);

		if (trap->statement == statement && watcher_may_stop(trap->watcher, frame) &&
			(bond.debugger != 0 || bond_claim(trap->watcher->id)))
			ids = lappend_int(ids, trap->breakpoint->id);
	}
	return ids;
}
