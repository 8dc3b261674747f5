/*
 * hold.c
 *		Keeps a target at a stop, and serves its debugger there.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "assign.h"
#include "bond.h"
#include "compat.h"
#include "evaluate.h"
#include "explain.h"
#include "guard.h"
#include "hold.h"
#include "json_writer.h"
#include "privileges.h"
#include "results.h"
#include "stopwatch.h"

#define INTERRUPTED_MESSAGE "canceling evaluation at the debugger's request"

typedef struct Task
{
	const Stop *stop;
	const Command *command;
	StringInfoData out;
} Task;

static const TimeoutId caller_timeouts[] = CALLER_TIMEOUTS;
static bool task_is_running = false;

/* Time at a stop is not the caller's.  Notes how many milliseconds each timer had left, or -1. */
static void
suspend_timeouts(long *remaining)
{
	for (int i = 0; i < lengthof(caller_timeouts); i++)
	{
		remaining[i] = -1;
		if (!get_timeout_active(caller_timeouts[i]))
			continue;
		remaining[i] = TimestampDifferenceMilliseconds(GetCurrentTimestamp(), get_timeout_finish_time(caller_timeouts[i]));
		disable_timeout(caller_timeouts[i], true);
	}
}

static void
resume_timeouts(const long *remaining)
{
	for (int i = 0; i < lengthof(caller_timeouts); i++)
	{
		if (remaining[i] >= 0)
			enable_timeout_after(caller_timeouts[i], remaining[i]);
	}
}

static Frame *
permitted_frame(int depth)
{
	Frame	   *frame = frames_at_depth(depth);

	if (!may_debug_frame(bond.role, frame))
		ereport(ERROR,
				(errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				 errmsg("permission denied for frame %d", depth),
				 errdetail("It runs as a role whose privileges the debugger does not have.")));
	return frame;
}

static void
describe_stop(void *arg)
{
	Task	   *task = arg;

	report_stop(&task->out, task->stop, bond.role);
}

static void
answer(void *arg)
{
	Task	   *task = arg;
	const Command *command = task->command;
	Frame	   *frame = permitted_frame(command->frame);

	switch (command->kind)
	{
		case COMMAND_STACK:
			report_stack(&task->out, NULL, bond.role);
			break;
		case COMMAND_VARIABLES:
			if (command->path.length == 0)
				report_variables(&task->out, NULL, frame);
			else
				report_children(&task->out, frame, &command->path, command->start, command->count);
			break;
		case COMMAND_SET_VALUE:
			assign_expression(frame, &command->path, command->text);
			report_value(&task->out, frame, &command->path);
			break;
		case COMMAND_SOURCE:
			report_source(&task->out, frame);
			break;
		case COMMAND_WHOLE_TEXT:
			report_whole_text(&task->out, frame, &command->path);
			break;
		case COMMAND_EXPRESSION:
			report_value(&task->out, frame,
						 &(ValuePath) {1, {results_keep(evaluate_expression(frame, command->text, command->purpose))}});
			break;
		case COMMAND_STATEMENT:
			write_open(&task->out, NULL, '{');
			evaluate_statement(&task->out, frame, command->text, command->purpose);
			write_close(&task->out, '}');
			break;
		case COMMAND_QUERY_TEXT:
		case COMMAND_EXPLAIN:
			explain_statement(&task->out, frame, command->line, command->kind == COMMAND_EXPLAIN);
			break;
		default:
			elog(ERROR, "unrecognized pgstep command: %d", command->kind);
	}
}

/* Returns false if nobody awaits the task, and so nobody would interrupt it. */
static bool
begin_interruptible(const Task *task)
{
	TargetSlot *slot;

	registry_lock(LW_EXCLUSIVE);
	slot = bond_slot();
	task_is_running = slot != NULL && (task->command == NULL || task->command->sequence != slot->withdrawn);
	if (task_is_running)
	{
		slot->evaluating = true;
		slot->interrupted = false;
	}
	registry_unlock();
	return task_is_running;
}

/* Called before PL/pgSQL statements that a task runs, whose handlers could swallow a signal. */
void
hold_check_interrupt(void)
{
	TargetSlot *slot;
	bool		interrupted;

	if (!task_is_running)
		return;
	registry_lock(LW_SHARED);
	slot = bond_slot();
	interrupted = slot == NULL || slot->interrupted;
	registry_unlock();
	if (interrupted)
		ereport(ERROR,
				(errcode(ERRCODE_QUERY_CANCELED),
				 errmsg(INTERRUPTED_MESSAGE)));
}

/* Returns whether the debugger sent a SIGINT, which is then spent. */
static bool
end_interruptible(void)
{
	TargetSlot *slot;
	bool		interrupted;

	task_is_running = false;
	registry_lock(LW_EXCLUSIVE);
	slot = bond_slot();
	interrupted = slot == NULL || slot->interrupted;
	if (slot != NULL)
		slot->evaluating = false;
	registry_unlock();

	if (interrupted)
	{
		/* The signal has been sent, and any system call delivers it. */
		pg_usleep(1);
		QueryCancelPending = false;
	}
	return interrupted;
}

/* Runs a task that the debugger may interrupt.  A cancel from anyone else is meant for the call. */
static ErrorData *
run_task(GuardMode mode, GuardedWork work, Task *task)
{
	static ErrorData withdrawn = {.sqlerrcode = ERRCODE_QUERY_CANCELED,.message = INTERRUPTED_MESSAGE};
	ErrorData  *error;

	initStringInfo(&task->out);
	if (!begin_interruptible(task))
		return &withdrawn;
	error = guard_run(mode, work, task);
	if (!end_interruptible() && error != NULL && guard_was_cancelled(error))
	{
		QueryCancelPending = true;
		InterruptPending = true;
		CHECK_FOR_INTERRUPTS();
	}
	return error;
}

static bool
send_stop(const Stop *stop)
{
	Task		task = {.stop = stop};
	ErrorData  *error = run_task(GUARD_LOOK, describe_stop, &task);

	if (error != NULL)
	{
		resetStringInfo(&task.out);
		report_bare_stop(&task.out, stop, error->message);
	}
	return bond_send(MESSAGE_STOP, NULL, 0, task.out.data, task.out.len);
}

static bool
send_answer(const Stop *stop, const Command *command)
{
	Task		task = {.command = command};

	/* At an error the failing statement is half done, and only reading is safe. */
	GuardMode	mode = command->purpose != PURPOSE_CONSOLE ? GUARD_LOOK : stop->error ? GUARD_READ_ALOUD : GUARD_CHANGE;
	ErrorData  *error = run_task(mode, answer, &task);

	/* Sending a notice can fail too. */
	if (bond.channel == NULL)
		return false;
	if (error == NULL)
		return bond_send(MESSAGE_REPLY, command, 0, task.out.data, task.out.len);

	if (mode == GUARD_READ_ALOUD && error->sqlerrcode == ERRCODE_READ_ONLY_SQL_TRANSACTION)
		error->hint = "At an error the failing statement is not yet undone, so only reading is allowed.";
	resetStringInfo(&task.out);
	appendStringInfo(&task.out, "%s%c%s%c%s", error->message ? error->message : "", '\0',
					 error->detail ? error->detail : "", '\0', error->hint ? error->hint : "");
	return bond_send(MESSAGE_ERROR, command, error->sqlerrcode, task.out.data, task.out.len);
}

/* For pgstep_activity. */
static void
publish_place(const Frame *frame)
{
	TimestampTz now = frame ? GetCurrentTimestamp() : 0;
	TargetSlot *slot;

	registry_lock(LW_EXCLUSIVE);
	if ((slot = bond_slot()) != NULL)
	{
		slot->held_since = now;
		slot->held_routine = frame ? frame->estate->func->fn_oid : InvalidOid;
		slot->held_line = frame ? frame_line(frame) : 0;

		/* A pause that crossed this stop on its way has been served by it. */
		if (frame != NULL)
			slot->pause_requested = false;
	}
	registry_unlock();
}

static bool
serve(const Stop *stop, CommandKind *resume)
{
	Command    *command;

	if (!send_stop(stop))
		return false;

	while ((command = bond_receive()) != NULL)
	{
		/* See a REVOKE that was committed while we waited. */
		AcceptInvalidationMessages();
		if (!may_debug_frame(bond.role, top_frame))
			return false;

		if (command_resumes(command->kind))
		{
			*resume = command->kind;
			return true;
		}
		if (!send_answer(stop, command))
			return false;
		MemoryContextReset(CurrentMemoryContext);
	}
	return false;
}

/* Returns true with the command that ended the stop, or false if the debugger is lost. */
bool
hold(const Stop *stop, CommandKind *resume)
{
	MemoryContext context = AllocSetContextCreate(CurrentMemoryContext, "pgstep hold", ALLOCSET_DEFAULT_SIZES);
	MemoryContext old = MemoryContextSwitchTo(context);
	long		remaining[lengthof(caller_timeouts)];
	volatile bool resumed = false;

	suspend_timeouts(remaining);
	publish_place(top_frame);
	stopwatch_pause();
	PG_TRY();
	{
		resumed = serve(stop, resume);
	}
	PG_FINALLY();
	{
		stopwatch_resume();

		/* Closing it tells the debugger that the stop is over. */
		if (!resumed)
			bond_close_channel();
		publish_place(NULL);
		results_forget();
		resume_timeouts(remaining);
	}
	PG_END_TRY();

	MemoryContextSwitchTo(old);
	MemoryContextDelete(context);
	return resumed;
}
