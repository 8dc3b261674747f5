/*
 * stops.c
 *		Decides, inside the target, where it stops.
 *
 * The backend keeps its own copy of the watchlists that apply to it, and
 * turns them into a mark on each statement that has a breakpoint.  Running to
 * a breakpoint therefore takes no lock and no message.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "bond.h"
#include "guard.h"
#include "hold.h"
#include "privileges.h"
#include "routine.h"
#include "scope.h"
#include "stops.h"

typedef struct Watcher
{
	DebuggerId	id;
	Oid			role;
	dsm_handle	handle;
	Watchlist  *watchlist;
} Watcher;

/* A breakpoint, placed in one compiled routine. */
typedef struct Trap
{
	Watcher    *watcher;
	Breakpoint *breakpoint;
	PLpgSQL_stmt *statement;
} Trap;

typedef enum Motion
{
	MOTION_RUN,
	MOTION_PAUSE,
	MOTION_INTO,
	MOTION_OVER,
	MOTION_OUT,
	MOTION_ABORT,
} Motion;

uint32		stops_quiet_generation = 0;
bool		stops_watched = false;

static MemoryContext watchers_context = NULL;
static List *watchers = NIL;
static uint32 loaded_generation = 0;

/* Moves with each load, and so outdates every routine's traps. */
static uint64 epoch = 0;

static Motion motion = MOTION_RUN;
static uint64 motion_frame;		/* serial of the frame in which the step began */

static void
set_motion(Motion next)
{
	motion = next;
	stops_quiet_generation = motion == MOTION_RUN ? loaded_generation : 0;
}

static void
on_call_end(void)
{
	frames_emptied_hook = NULL;
	bond_close_channel();

	/* A step off the end of one call leads into the next: another row's trigger, say. */
	if (motion == MOTION_OVER)
		set_motion(MOTION_INTO);
	else if (motion == MOTION_OUT || motion == MOTION_ABORT)
		set_motion(MOTION_RUN);
}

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
arm(Routine *routine)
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
	routine->armed_epoch = epoch;
}

void
stops_enter_frame(Frame *frame)
{
	Routine    *routine;

	if (guard_active)
		return;
	routine = routine_of(frame);
	if (routine->armed_epoch != epoch)
		arm(routine);
	frame->marks = routine->any_marks ? routine->marks : NULL;
}

/* A launched call does not outlive its debugger. */
static void
lose_debugger(bool call_was_under_way)
{
	set_motion(bond.launched && call_was_under_way ? MOTION_ABORT : MOTION_RUN);
	frames_emptied_hook = on_call_end;
	bond_release();
}

/* Copies what the registry holds for this backend.  Returns the generation that the copy is of. */
static uint32
read_registry(Watcher *found, int *count, bool *bond_lost, bool *pause)
{
	uint32		generation;
	TargetSlot *own;

	registry_lock(bond.debugger != 0 ? LW_EXCLUSIVE : LW_SHARED);
	generation = pg_atomic_read_u32(&registry->generation);
	own = bond_slot();
	*bond_lost = bond.debugger != 0 && own == NULL;
	*pause = own != NULL && own->pause_requested;
	if (own != NULL)
		own->pause_requested = false;

	*count = 0;
	foreach_debugger(slot)
	{
		if (slot->id == bond.debugger)
			found[(*count)++] = (Watcher) {slot->id, slot->role, slot->watchlist};
	}
	registry_unlock();
	return generation;
}

/* Returns false if a watchlist was replaced while we read. */
static bool
load_watchers(Watcher *found, int count)
{
	MemoryContext old;
	List	   *loaded = NIL;
	bool		complete = true;

	if (watchers_context == NULL)
		watchers_context = AllocSetContextCreate(TopMemoryContext, "pgstep watchers", ALLOCSET_SMALL_SIZES);

	watchers = NIL;
	epoch++;
	for (Frame *frame = top_frame; frame != NULL; frame = frame->caller)
		frame->marks = NULL;
	MemoryContextReset(watchers_context);

	old = MemoryContextSwitchTo(watchers_context);
	for (int i = 0; i < count && complete; i++)
	{
		Watcher    *watcher = palloc(sizeof(Watcher));

		*watcher = found[i];
		watcher->watchlist = watchlist_load(watcher->handle);
		complete = watcher->watchlist != NULL;
		loaded = lappend(loaded, watcher);
	}
	MemoryContextSwitchTo(old);

	if (complete)
		watchers = loaded;
	return complete;
}

static void
catch_up(bool call_was_under_way)
{
	Watcher		found[MAX_DEBUGGERS];
	int			count;
	uint32		generation;

	do
	{
		bool		bond_lost;
		bool		pause;

		CHECK_FOR_INTERRUPTS();
		generation = read_registry(found, &count, &bond_lost, &pause);
		if (bond_lost)
			lose_debugger(call_was_under_way);
		if (pause && motion != MOTION_ABORT)
			set_motion(MOTION_PAUSE);
	} while (!load_watchers(found, count));

	stops_watched = watchers != NIL;
	for (Frame *frame = top_frame; frame != NULL && stops_watched; frame = frame->caller)
		stops_enter_frame(frame);
	loaded_generation = generation;
	set_motion(motion);
}

static bool
motion_ends_in(const Frame *frame)
{
	return motion == MOTION_PAUSE || motion == MOTION_INTO ||
		(motion == MOTION_OVER && frame->serial <= motion_frame) ||
		(motion == MOTION_OUT && frame->serial < motion_frame);
}

static List *
breakpoints_hit(Frame *frame, PLpgSQL_stmt *statement)
{
	List	   *ids = NIL;
	ListCell   *cell;

	foreach(cell, routine_of(frame)->traps)
	{
		Trap	   *trap = lfirst(cell);

		if (trap->statement == statement && trap->watcher->id == bond.debugger &&
			may_debug_frame(trap->watcher->role, frame))
			ids = lappend_int(ids, trap->breakpoint->id);
	}
	return ids;
}

static void
stop_at(Frame *frame, Stop *stop)
{
	static const Motion motions[] = {
		[COMMAND_CONTINUE] = MOTION_RUN,
		[COMMAND_STEP_INTO] = MOTION_INTO,
		[COMMAND_STEP_OVER] = MOTION_OVER,
		[COMMAND_STEP_OUT] = MOTION_OUT,
		[COMMAND_ABORT] = MOTION_ABORT,
	};
	CommandKind resume;

	frames_emptied_hook = on_call_end;
	set_motion(MOTION_RUN);
	if (hold(stop, &resume))
	{
		motion_frame = frame->serial;
		set_motion(motions[resume]);
	}
	else
		lose_debugger(true);
}

/* Raised again at each later statement of the call, so that no handler can swallow it. */
static void
abort_if_asked(void)
{
	if (motion == MOTION_ABORT)
		ereport(ERROR,
				(errcode(ERRCODE_QUERY_CANCELED),
				 errmsg("canceling statement at the debugger's request")));
}

void
stops_reach_statement(Frame *frame, PLpgSQL_stmt *statement)
{
	Stop		stop = {0};
	bool		marked;

	if (guard_active)
		return;
	if (pg_atomic_read_u32(&registry->generation) != loaded_generation)
		catch_up(frame->caller != NULL || statement != (PLpgSQL_stmt *) frame->estate->func->action);
	abort_if_asked();

	/* Inspecting needs a subtransaction, which a parallel query forbids. */
	if (!statement_is_stoppable(statement) || IsInParallelMode())
		return;

	marked = frame->marks != NULL && frame->marks[statement->stmtid];
	if (marked)
		stop.breakpoint_ids = breakpoints_hit(frame, statement);
	if (stop.breakpoint_ids != NIL)
		stop.reason = "breakpoint";
	else if (motion_ends_in(frame) && may_debug_frame(bond.role, frame))
		stop.reason = motion == MOTION_PAUSE ? "pause" : "step";

	if (stop.reason != NULL)
	{
		stop_at(frame, &stop);
		list_free(stop.breakpoint_ids);
		abort_if_asked();
	}
	if (marked && scope_has_case_subject(statement))
		scope_capture_case_subject(frame, (PLpgSQL_stmt_case *) statement);
}
