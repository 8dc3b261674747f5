/*
 * meter.c
 *		Counts and times the statements of a measured target.
 *
 * Each reading of the clock charges the time since the last one to the
 * innermost open statement and to its call path.  A call that is not measured
 * opens nothing, so its time goes to the line that made it.
 *
 * An error skips stmt_end.  What it leaves open is closed when a handler shows
 * itself, when the frame's memory goes, or when the transaction aborts.
 */
#include "postgres.h"

#include "access/xact.h"

#include "errors.h"
#include "guard.h"
#include "hooks.h"
#include "markers.h"
#include "meter.h"
#include "profilers.h"

/* Time outside PL/pgSQL is charged to these, which nobody reads. */
static Tally discarded;
static Probe outside = {.tally = &discarded};
static ProbedPath no_path = {.tally = &discarded};

MeterPlace	meter = {.current = &outside,.path = &no_path};

static ProbedPath *root_path;
static bool joins_calls = false;

static pg_noinline void
take_reading(void)
{
	meter_charge(stopwatch_reading());
	if (stopwatch.timing == TIMING_SAMPLED)
		stopwatch_schedule();
}

static inline void
read_if_due(void)
{
	if (stopwatch.is_due)
		take_reading();
}

/* Closes the statements of this call that an error has left, up to "survivor". */
static void
unwind_to(Probe *survivor)
{
	read_if_due();
	if (meter.current != NULL && meter.current != survivor)
		meter.current->tally->failures++;
	while (meter.current != NULL && meter.current != survivor)
		meter_close(meter.current);
	markers_pull_up();
}

static inline void
leave_call(void)
{
	Frame	   *frame = meter.frame;

	frame->probed->open_path = frame->outer_path;
	frame->on_end.func = frames_pop;
	meter = frame->outer_place;
}

/* Leaves the calls from the one with this serial inwards.  Their estates may be gone. */
static void
unwind_calls(uint64 serial)
{
	while (meter.frame != NULL && meter.frame->serial >= serial)
	{
		unwind_to(NULL);
		leave_call();
	}
}

static void
on_frame_unwound(void *frame)
{
	unwind_calls(((Frame *) frame)->serial);
	frames_pop(frame);
}

/* A failed transaction block keeps its frames until ROLLBACK.  Outside a block this may be a procedure's ROLLBACK. */
static void
on_transaction(XactEvent event, void *arg)
{
	if (event == XACT_EVENT_ABORT && IsTransactionBlock())
		unwind_calls(0);
}

static pg_noinline void
place_probes(Routine *routine)
{
	int64		start = stopwatch_reading();

	probes_place(routine);
	stopwatch_leave_out(start);
}

/* Counts the call.  Past the limit of paths, its time stays on the caller's. */
static inline ProbedPath *
take_path(ProbedRoutine *probed)
{
	ProbedPath *parent = meter.frame ? meter.path : root_path;
	ProbedPath *path = probed->last_path;

	if (unlikely(probed->open_path != NULL))
	{
		probed->shared->has_recursed = true;
		path = probed->open_path;
		if (path->routine != probed)
			return path;
	}
	else if (unlikely(path == NULL || path->parent != parent) && (path = probed->last_path = probes_path(parent, probed)) == NULL)
		return parent;
	path->tally->hits++;
	return path;
}

/* Returns false if the call is not to be measured.  Else the caller must open a statement. */
static pg_attribute_always_inline bool
enter_call(Frame *frame)
{
	Routine    *routine;
	ProbedRoutine *probed;
	ProbedPath *path;

	if (unlikely(meter.frame == NULL))
	{
		if (!profilers_choose())
			return false;
		stopwatch_revive();
	}
	if (unlikely(frame->user != profilers_permitted_user) && !profilers_permit(frame))
		return false;

	routine = routine_of(frame);
	if (unlikely(routine->probed_epoch != probes_epoch))
		place_probes(routine);
	if (unlikely((probed = routine->probed) == NULL))
		return false;
	path = take_path(probed);
	read_if_due();

	frame->outer_place = meter;
	frame->outer_path = probed->open_path;
	frame->probed = probed;
	frame->on_end.func = on_frame_unwound;
	probed->open_path = path;
	meter.estate = frame->estate;
	meter.frame = frame;
	meter.probes = probed->probes;
	meter.path = path;
	return true;
}

/* Opens, with no hit, a statement that was under way before we were, and those around it. */
static void
join_call(Frame *frame, const StatementPlace *place)
{
	Probe	   *innermost;

	if (place == NULL || !enter_call(frame))
		return;
	innermost = &meter.probes[place->statement->stmtid];
	for (Probe *probe = innermost; probe != NULL; probe = probe->parent)
		meter_open(probe);
	meter.current = innermost;
}

static pg_noinline void
join_calls(PLpgSQL_stmt *beginning)
{
	List	   *frames = NIL;

	for (Frame *frame = top_frame; frame != NULL; frame = frame->caller)
		frames = lappend(frames, frame);
	for (int i = list_length(frames) - 1; i >= 0; i--)
	{
		Frame	   *frame = list_nth(frames, i);
		PLpgSQL_stmt *statement = frame == top_frame ? beginning : frame->estate->err_stmt;
		StatementPlace *place = statement ? &routine_of(frame)->tree.by_id[statement->stmtid] : NULL;

		/* A marker of the profile before this one has the stmtid of a statement that is under way. */
		join_call(frame, frame == top_frame && marker_arm(beginning) < 0 ? place->parent : place);
	}
	list_free(frames);
	joins_calls = false;
}

static pg_noinline void
begin_within_call(PLpgSQL_stmt *statement)
{
	Probe	   *probe = &meter.probes[statement->stmtid];
	int			arm = marker_arm(statement);

	if (arm >= 0)
	{
		probes_arm(meter.frame->probed, probe, arm)->hits++;
		marker_hide(meter.estate, statement);
		return;
	}
	if (meter.current != probe->parent)
		unwind_to(probe->parent);
	else if (stopwatch.timing == TIMING_SAMPLED || probe_reads_at_begin(probe))
		read_if_due();
	probe->tally->hits++;
	meter_open(probe);

	if (probe->needs_markers && hooks_are_alone())
		markers_plant(routine_of(meter.frame), statement, probe);
	else if (probe->needs_markers)
		meter.frame->probed->shared->lacks_markers = true;
}

void
meter_begin(PLpgSQL_execstate *estate, PLpgSQL_stmt *statement)
{
	Frame	   *frame = top_frame;

	if (unlikely(guard_active || frame == NULL || frame->estate != estate))
		return;
	if (unlikely(joins_calls) && meter.frame == NULL)
		join_calls(statement);

	if (estate == meter.estate)
		begin_within_call(statement);
	else if (statement == (PLpgSQL_stmt *) estate->func->action && enter_call(frame))
	{
		Probe	   *probe = &meter.probes[statement->stmtid];

		probe->tally->hits++;
		meter_open(probe);
	}
}

/* No statement of a handler began, so the one that caught the error is empty.  SQLSTATE still says which. */
static pg_noinline void
end_after_error(PLpgSQL_execstate *estate, PLpgSQL_stmt *statement)
{
	PLpgSQL_stmt_block *block = (PLpgSQL_stmt_block *) statement;
	Probe	   *probe = &meter.probes[statement->stmtid];
	PLpgSQL_var *sqlstate;
	const char *code;
	int			handler;

	unwind_to(probe);
	if (statement->cmd_type != PLPGSQL_STMT_BLOCK || block->exceptions == NULL)
		return;
	sqlstate = (PLpgSQL_var *) estate->datums[block->exceptions->sqlstate_varno];
	if (sqlstate->isnull || VARSIZE_ANY_EXHDR(DatumGetPointer(sqlstate->value)) != 5)
		return;
	code = VARDATA_ANY(DatumGetPointer(sqlstate->value));
	handler = errors_find_handler(block, MAKE_SQLSTATE(code[0], code[1], code[2], code[3], code[4]));
	if (handler >= 0)
		probes_arm(meter.frame->probed, probe, handler)->hits++;
}

static pg_noinline void
end_with_care(PLpgSQL_execstate *estate, PLpgSQL_stmt *statement)
{
	Probe	   *probe = &meter.probes[statement->stmtid];

	if (marker_arm(statement) >= 0)
		return;
	if (probe != meter.current)
		end_after_error(estate, statement);
	else if (stopwatch.timing == TIMING_SAMPLED || probe->reads_at_end)
		read_if_due();
	meter_close(probe);
	if (probe->needs_markers)
		markers_pull_up();
	if (probe->parent == NULL)
		leave_call();
}

void
meter_end(PLpgSQL_execstate *estate, PLpgSQL_stmt *statement)
{
	Probe	   *probe = meter.current;

	if (estate != meter.estate)
		return;
	if (probe->parent != NULL || statement != (PLpgSQL_stmt *) estate->func->action ||
		(stopwatch.is_due && (probe->reads_at_end || stopwatch.timing == TIMING_SAMPLED)))
	{
		end_with_care(estate, statement);
		return;
	}
	meter_close(probe);
	leave_call();
}

/* Has the next statement bring in the calls that are under way, if none is measured. */
void
meter_join_calls(void)
{
	joins_calls = meter.frame == NULL;
}

void
meter_start(const Ledger *ledger, ProbedPath *root)
{
	static bool sees_aborts = false;

	if (!sees_aborts)
		RegisterXactCallback(on_transaction, NULL);
	sees_aborts = true;
	root_path = root;
	stopwatch_start(ledger);
}

void
meter_stop(void)
{
	unwind_calls(0);
	stopwatch_stop();
}
