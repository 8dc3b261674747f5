/*
 * guard.c
 *		Runs the debugger's work in a target, leaving the call as it was.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/namespace.h"
#include "miscadmin.h"
#include "tcop/tcopprot.h"
#include "utils/guc.h"
#include "utils/resowner.h"
#include "utils/snapmgr.h"
#include "utils/timeout.h"

#include "effects.h"
#include "guard.h"
#include "messages.h"
#include "stopwatch.h"
#include "unwound.h"

/* Nobody can cancel a condition or a log message, and the session may be serving someone. */
#define UNATTENDED_SECONDS 2

/* What guarded work changes, and the end of a subtransaction does not always put back. */
typedef struct Surroundings
{
	MemoryContext context;
	ResourceOwner owner;
	ErrorContextCallback *error_context;
	CommandDest destination;
	emit_log_hook_type log_hook;
	int			log_level;
	Oid			user;
	int			security_context;
	bool		had_snapshot;
	bool		pushed_snapshot;
	int			settings_level; /* zero unless we changed search_path */
} Surroundings;

bool		guard_active = false;

static Surroundings outside;
static GuardMode current_mode;

static void
relay_notice(ErrorData *message)
{
	if (message->elevel >= INFO && message->elevel < ERROR)
	{
		messages_forward(message);
		message->output_to_server = message->elevel >= outside.log_level;
	}
	if (outside.log_hook != NULL && message->output_to_server)
		outside.log_hook(message);
}

static void
enter(GuardMode mode)
{
	outside = (Surroundings) {
		.context = CurrentMemoryContext,
		.owner = CurrentResourceOwner,
		.error_context = error_context_stack,
		.destination = whereToSendOutput,
		.log_hook = emit_log_hook,
		.log_level = log_min_messages,
		.had_snapshot = FirstSnapshotSet,
	};
	GetUserIdAndSecContext(&outside.user, &outside.security_context);

	BeginInternalSubTransaction(NULL);
	MemoryContextSwitchTo(outside.context);
	guard_active = true;
	stopwatch_pause();
	current_mode = mode;
	XactReadOnly |= mode != GUARD_CHANGE;

	/* The session's client is not to hear the debugger's notices.  The log hook is then the only way to them. */
	whereToSendOutput = DestNone;
	if (mode == GUARD_READ_ALOUD || mode == GUARD_CHANGE)
	{
		emit_log_hook = relay_notice;
		log_min_messages = Min(log_min_messages, INFO);
	}
}

static void
keep(void)
{
	if (outside.settings_level != 0)
		AtEOXact_GUC(true, outside.settings_level);
	if (outside.pushed_snapshot)
		PopActiveSnapshot();
	SetUserIdAndSecContext(outside.user, outside.security_context);
	ReleaseCurrentSubTransaction();
}

static void
leave(void)
{
	guard_active = false;
	stopwatch_resume();
	effects_allow();
	unwound_repair();
	MemoryContextSwitchTo(outside.context);
	CurrentResourceOwner = outside.owner;
	error_context_stack = outside.error_context;
	whereToSendOutput = outside.destination;
	log_min_messages = outside.log_level;
	if (emit_log_hook == relay_notice)
		emit_log_hook = outside.log_hook;

	/* A procedure may say SET TRANSACTION after its COMMIT only while no query has run. */
	if (!outside.had_snapshot && !IsolationUsesXactSnapshot())
		FirstSnapshotSet = false;
}

/* Runs the work in a subtransaction.  Returns the error that it raised, if any, in the caller's memory context. */
ErrorData *
guard_run(GuardMode mode, GuardedWork work, void *arg)
{
	ErrorData  *volatile error = NULL;
	volatile bool kept = false;
	ErrorContextCallback outermost = {.callback = unwound_note};

	Assert(!guard_active);
	enter(mode);
	PG_TRY();
	{
		/* The paused frames have no part in the debugger's errors, and some may be hidden from it. */
		error_context_stack = &outermost;
		work(arg);
		if (mode == GUARD_COMPUTE || mode == GUARD_CHANGE)
		{
			keep();
			kept = true;
		}
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(outside.context);
		error = CopyErrorData();
		FlushErrorState();
	}
	PG_END_TRY();

	if (!kept)
		RollbackAndReleaseCurrentSubTransaction();
	leave();
	return error;
}

static void
on_overtime(void)
{
	QueryCancelPending = true;
	InterruptPending = true;
}

static ErrorData *
run_against_clock(GuardMode mode, GuardedWork work, void *arg)
{
	static TimeoutId timer = MAX_TIMEOUTS;
	ErrorData  *error;

	if (timer == MAX_TIMEOUTS)
		timer = RegisterTimeout(USER_TIMEOUT, on_overtime);
	enable_timeout_after(timer, UNATTENDED_SECONDS * 1000);
	error = guard_run(mode, work, arg);
	disable_timeout(timer, true);
	if (!get_timeout_indicator(timer, true))
		return error;

	/* Our cancel is spent.  A statement_timeout that fell due at the same time is still owed. */
	QueryCancelPending = get_timeout_indicator(STATEMENT_TIMEOUT, false);
	if (error == NULL || !guard_was_cancelled(error) || strstr(error->message_id, "user request") == NULL)
		return error;
	error->sqlerrcode = ERRCODE_PROGRAM_LIMIT_EXCEEDED;
	error->message = psprintf("it took more than %d seconds", UNATTENDED_SECONDS);
	return error;
}

/*
 * For work that is done while the target runs.  A cancel is then meant for
 * the call, and is passed on.  A computation is not worth a timer.
 */
ErrorData *
guard_run_unattended(GuardMode mode, GuardedWork work, void *arg)
{
	ErrorData  *error = mode == GUARD_COMPUTE ? guard_run(mode, work, arg) : run_against_clock(mode, work, arg);

	if (error != NULL && guard_was_cancelled(error))
	{
		error->output_to_client = whereToSendOutput == DestRemote;
		ReThrowError(error);
	}
	return error;
}

bool
guard_keeps_changes(void)
{
	return current_mode == GUARD_CHANGE;
}

/* True for a cancel request or statement timeout, and false for a RAISE of the same SQLSTATE. */
bool
guard_was_cancelled(const ErrorData *error)
{
	return error->sqlerrcode == ERRCODE_QUERY_CANCELED &&
		error->funcname != NULL && strcmp(error->funcname, "ProcessInterrupts") == 0;
}

/* Readies guarded work to run SQL with a frame's role and search_path. */
void
guard_act_as(const Frame *frame)
{
	/* An error can stop the innermost frame inside a SECURITY DEFINER function of another language. */
	bool		in_force = frame == top_frame &&
		(outside.user == frame->user || !(outside.security_context & SECURITY_LOCAL_USERID_CHANGE));
	const char *search_path = in_force ? NULL : frame->search_path;

	Assert(guard_active);

	/* If the frame's own is unknown, one that another role chose must not stand in for it. */
	if (!in_force && search_path == NULL && frame->user != outside.user)
		search_path = "pg_catalog, pg_temp";

	/* The flag forbids SET ROLE, which would outlast the evaluation. */
	SetUserIdAndSecContext(in_force ? outside.user : frame->user,
						   outside.security_context | frame->security_context | SECURITY_LOCAL_USERID_CHANGE);

	if (search_path != NULL && strcmp(search_path, namespace_search_path) != 0)
	{
		if (outside.settings_level == 0)
			outside.settings_level = NewGUCNestLevel();
		(void) set_config_option("search_path", search_path, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
	}

	/* There is none just after a procedure's COMMIT. */
	if (!ActiveSnapshotSet())
	{
		PushActiveSnapshot(GetTransactionSnapshot());
		outside.pushed_snapshot = true;
	}
}
