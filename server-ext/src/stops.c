/*
 * stops.c
 *		Decides, inside the target, where it stops.
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "bond.h"
#include "changes.h"
#include "errors.h"
#include "guard.h"
#include "hold.h"
#include "hooks.h"
#include "messages.h"
#include "privileges.h"
#include "profilers.h"
#include "results.h"
#include "scope.h"
#include "statements.h"
#include "stops.h"
#include "traps.h"
#include "watchers.h"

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

/* For what one statement's checks allocate. */
static MemoryContext scratch = NULL;

static void
set_motion(Motion next)
{
	bool		quiet = next == MOTION_RUN && !changes_are_watched();
	ListCell   *cell;

	foreach(cell, watchers)
		quiet &= !((Watcher *) lfirst(cell))->wants_pause;
	motion = next;
	hooks_see_returns(next != MOTION_RUN);
	stops_quiet_generation = quiet ? watchers_generation : 0;
}

static void
on_call_end(void)
{
	bool		stepping = motion == MOTION_INTO || motion == MOTION_OVER;

	frames_emptied_hook = NULL;
	results_forget();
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
	set_motion(aborts ? MOTION_ABORT : MOTION_RUN);
}

void
stops_enter_frame(Frame *frame)
{
	if (guard_active)
		return;
	traps_arm(frame);
	frame_note_search_path(frame);

	/* Its error context is not pushed yet, so have its first statement call us. */
	if (frame->caller == NULL && errors_are_watched())
		stops_quiet_generation = 0;
}

/* Keeps what the stepped frame, and the calls that it made itself, return. */
void
stops_leave_frame(Frame *frame)
{
	if (guard_active || motion == MOTION_RUN || motion == MOTION_ABORT || frame->caller == NULL)
		return;
	if ((frame->serial <= motion_frame || (motion != MOTION_OUT && frame->caller->serial == motion_frame)) &&
		may_debug_frame(bond.role, frame))
		results_note_return(frame);
}

void
stops_forget_watchers(void)
{
	watchers_generation = stops_quiet_generation = 0;
	profilers_forget_privileges();
}

/* A GRANT may have let in a debugger that we left out. */
static void
on_role_change(Datum arg, int cache, uint32 hash)
{
	stops_forget_watchers();
}

static void
catch_up(bool call_was_under_way)
{
	if (pg_atomic_read_u32(&registry->generation) == watchers_generation)
		return;

	changes_disarm();
	if (!watchers_load())
		lose_debugger(call_was_under_way);
	if (bond.debugger == 0 && motion != MOTION_ABORT)
		motion = MOTION_RUN;
	changes_arm();
	for (Frame *frame = top_frame; frame != NULL && watchers != NIL; frame = frame->caller)
		traps_arm(frame);
	if (top_frame->search_path == NULL)
		frame_note_search_path(top_frame);
	if (errors_are_watched())
		messages_listen();
	set_motion(motion);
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
			bond_claim(watcher->id, true))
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
	set_motion(MOTION_RUN);
	messages_listen();

	if (hold(stop, &resume))
	{
		motion_frame = frame->serial;
		set_motion(motions[resume]);
	}
	else
		lose_debugger(true);

	/* Breakpoints that were set during the stop apply to the very statement that now runs. */
	catch_up(true);
	changes_accept();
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

/* Called where an error is raised, before anything unwinds.  If it is wanted, a debugger now has this backend. */
bool
stops_want_error(Stop *stop, const ErrorData *error)
{
	errors_note_shown(error, false);
	if (guard_active || motion == MOTION_ABORT || !errors_leave_backend_sound(error))
		return false;
	frames_emptied_hook = on_call_end;
	errors_check(stop, error);
	return stop->breakpoint_ids != NIL;
}

void
stops_hold_at_error(Stop *stop, const ErrorData *error)
{
	stop->reason = "exception";
	stop->error = error;
	stop_at(top_frame, stop);
	errors_note_shown(error, true);
}

static void
check_statement(Frame *frame, PLpgSQL_stmt *statement)
{
	Stop		stop = {0};
	Stop		again = {0};

	/* The RETURN that the compiler adds is the last chance to see a change. */
	if (statement->cmd_type != PLPGSQL_STMT_BLOCK)
		changes_check(&stop);
	if (stop.breakpoint_ids != NIL)
		stop.reason = "data breakpoint";

	if (statement_is_stoppable(statement))
	{
		if (frame->marks != NULL && frame->marks[statement->stmtid])
			traps_check(&stop, statement);
		if (stop.reason == NULL)
			stop.reason = stop.breakpoint_ids != NIL ? "breakpoint" : reason_besides_breakpoints(frame);
	}
	if (stop.reason != NULL)
		stop_at(frame, &stop);

	/* A bare RAISE calls no error context callback.  An error gets one stop, however often it is raised again. */
	if (statement_reraises(statement) && frame->estate->cur_error != NULL && !errors_was_shown(frame->estate->cur_error) &&
		stops_want_error(&again, frame->estate->cur_error))
		stops_hold_at_error(&again, frame->estate->cur_error);
}

void
stops_reach_statement(Frame *frame, PLpgSQL_stmt *statement)
{
	MemoryContext old;

	if (guard_active)
	{
		hold_check_interrupt();
		return;
	}
	if (scratch == NULL)
	{
		scratch = AllocSetContextCreate(TopMemoryContext, "pgstep statement", ALLOCSET_DEFAULT_SIZES);
		CacheRegisterSyscacheCallback(AUTHOID, on_role_change, (Datum) 0);
		CacheRegisterSyscacheCallback(AUTHMEMROLEMEM, on_role_change, (Datum) 0);
	}
	MemoryContextReset(scratch);
	old = MemoryContextSwitchTo(scratch);
	frames_emptied_hook = on_call_end;

	catch_up(frame->caller != NULL || statement != (PLpgSQL_stmt *) frame->estate->func->action);
	abort_if_asked();
	if (frame->caller == NULL && errors_are_watched())
		messages_listen();

	/* Inspecting needs a subtransaction, which a parallel query forbids. */
	if (!IsInParallelMode())
		check_statement(frame, statement);
	abort_if_asked();

	if (statement->cmd_type == PLPGSQL_STMT_RETURN && statement_is_stoppable(statement))
	{
		frame->return_line = statement->lineno;
		frame->return_serial = frame->serial;
	}
	if (scope_has_case_subject(statement) && watchers != NIL)
		scope_capture_case_subject(frame, (PLpgSQL_stmt_case *) statement);
	set_motion(motion);
	MemoryContextSwitchTo(old);
}
