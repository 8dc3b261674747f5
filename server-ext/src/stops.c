/*
 * stops.c
 *		Decides, inside the target, where it stops.
 */
#include "postgres.h"

#include "access/xact.h"

#include "bond.h"
#include "guard.h"
#include "hold.h"
#include "messages.h"
#include "routine.h"
#include "scope.h"
#include "stops.h"
#include "traps.h"

typedef enum Motion
{
	MOTION_RUN,
	MOTION_INTO,
	MOTION_OVER,
	MOTION_OUT,
	MOTION_ABORT,
} Motion;

uint32		stops_quiet_generation = 0;

static Motion motion = MOTION_RUN;
static uint64 motion_frame;		/* serial of the frame in which the step began */

static void
set_motion(Motion next)
{
	bool		quiet = next == MOTION_RUN;
	ListCell   *cell;

	foreach(cell, watchers)
		quiet &= !((Watcher *) lfirst(cell))->wants_pause;
	motion = next;
	stops_quiet_generation = quiet ? watchers_generation : 0;
}

static void
on_call_end(void)
{
	bool		stepping = motion == MOTION_INTO || motion == MOTION_OVER;

	frames_emptied_hook = NULL;
	if (bond.launched)
		bond_close_channel();
	else
		bond_release();

	/* In a launch, a step off the end of one call leads into the next: another row's trigger, say. */
	set_motion(bond.launched && stepping ? MOTION_INTO : MOTION_RUN);
}

/* A caught session runs on without its debugger.  A launched call does not outlive it. */
static void
lose_debugger(bool call_was_under_way)
{
	bool		aborts = motion == MOTION_ABORT || (bond.launched && call_was_under_way);

	watchers_dismiss(bond.debugger);
	bond_release();
	frames_emptied_hook = on_call_end;
	set_motion(aborts ? MOTION_ABORT : MOTION_RUN);
}

void
stops_enter_frame(Frame *frame)
{
	if (!guard_active)
		traps_arm(frame);
}

static void
catch_up(bool call_was_under_way)
{
	if (!watchers_load())
		lose_debugger(call_was_under_way);
	set_motion(motion);
	for (Frame *frame = top_frame; frame != NULL && watchers != NIL; frame = frame->caller)
		traps_arm(frame);
}

static bool
motion_ends_in(const Frame *frame)
{
	return motion == MOTION_INTO ||
		(motion == MOTION_OVER && frame->serial <= motion_frame) ||
		(motion == MOTION_OUT && frame->serial < motion_frame);
}

/* Returns "pause" or "step" if either ends here.  Their debugger then has this backend. */
static const char *
reason_besides_breakpoints(const Frame *frame)
{
	ListCell   *cell;

	foreach(cell, watchers)
	{
		Watcher    *watcher = lfirst(cell);
		bool		steps = watcher->id == bond.debugger && motion_ends_in(frame);

		if ((steps || watcher->wants_pause) && watcher_may_stop(watcher, frame) &&
			(bond.debugger != 0 || bond_claim(watcher->id)))
			return watcher->wants_pause ? "pause" : "step";
	}
	return NULL;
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
	ListCell   *cell;

	foreach(cell, watchers)
	{
		if (((Watcher *) lfirst(cell))->id == bond.debugger)
			((Watcher *) lfirst(cell))->wants_pause = false;
	}
	frames_emptied_hook = on_call_end;
	set_motion(MOTION_RUN);
	messages_listen();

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
	if (pg_atomic_read_u32(&registry->generation) != watchers_generation)
		catch_up(frame->caller != NULL || statement != (PLpgSQL_stmt *) frame->estate->func->action);
	abort_if_asked();

	/* Inspecting needs a subtransaction, which a parallel query forbids. */
	if (!statement_is_stoppable(statement) || IsInParallelMode())
		return;

	marked = frame->marks != NULL && frame->marks[statement->stmtid];
	if (marked)
		stop.breakpoint_ids = traps_sprung(frame, statement);
	stop.reason = stop.breakpoint_ids != NIL ? "breakpoint" : reason_besides_breakpoints(frame);

	if (stop.reason != NULL)
	{
		stop_at(frame, &stop);
		list_free(stop.breakpoint_ids);
		abort_if_asked();
	}
	if (marked && scope_has_case_subject(statement))
		scope_capture_case_subject(frame, (PLpgSQL_stmt_case *) statement);
}
