/*
 * guard.c
 *		Runs the debugger's work in a target, leaving the call as it was.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "utils/resowner.h"
#include "utils/snapmgr.h"

#include "guard.h"

bool		guard_active = false;

/*
 * Runs the work in a read-only subtransaction, and rolls that back.  Returns
 * the error that the work raised, if any, in the caller's memory context.
 */
ErrorData *
guard_run(GuardedWork work, void *arg)
{
	MemoryContext context = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	ErrorContextCallback *error_context = error_context_stack;
	bool		had_snapshot = FirstSnapshotSet;
	ErrorData  *volatile error = NULL;

	BeginInternalSubTransaction(NULL);
	MemoryContextSwitchTo(context);
	guard_active = true;

	PG_TRY();
	{
		/* The paused frames have no part in the debugger's errors, and some may be hidden from it. */
		error_context_stack = NULL;
		XactReadOnly = true;
		work(arg);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(context);
		error = CopyErrorData();
		FlushErrorState();
	}
	PG_END_TRY();

	guard_active = false;
	error_context_stack = error_context;
	RollbackAndReleaseCurrentSubTransaction();
	MemoryContextSwitchTo(context);
	CurrentResourceOwner = owner;

	/* A procedure may say SET TRANSACTION after its COMMIT only while no query has run. */
	if (!had_snapshot && !IsolationUsesXactSnapshot())
		FirstSnapshotSet = false;

	return error;
}

/* True for a cancel request, and false for a RAISE of the same SQLSTATE. */
bool
guard_was_cancelled(const ErrorData *error)
{
	return error->sqlerrcode == ERRCODE_QUERY_CANCELED &&
		error->funcname != NULL && strcmp(error->funcname, "ProcessInterrupts") == 0;
}

/* Readies guarded work to run SQL with a frame's rights.  The end of the subtransaction undoes it. */
void
guard_act_as(const Frame *frame)
{
	Oid			user;
	int			security_context;

	Assert(guard_active);
	GetUserIdAndSecContext(&user, &security_context);

	/* The flag forbids SET ROLE, which would outlast the evaluation. */
	SetUserIdAndSecContext(frame == top_frame ? user : frame->user,
						   security_context | frame->security_context | SECURITY_LOCAL_USERID_CHANGE);

	/* There is none just after a procedure's COMMIT. */
	if (!ActiveSnapshotSet())
		PushActiveSnapshot(GetTransactionSnapshot());
}
