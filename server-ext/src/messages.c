/*
 * messages.c
 *		Sees the notices and errors that a call raises.
 *
 * emit_log_hook is told only of what goes to the server log.  Error context
 * callbacks are called for every message, so we take the place of the one
 * that PL/pgSQL pushed for the outermost frame.  It is called once for each
 * message, and goes by itself when the call ends in any way.
 *
 * It is also the last moment at which an error's frames are alive.  To stop
 * there we finish the error as errfinish() would, take it off the error stack
 * so that queries can run, and throw it again afterwards.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "bond.h"
#include "errors.h"
#include "frames.h"
#include "messages.h"
#include "privileges.h"
#include "report.h"
#include "stops.h"

static void (*interpreter_callback) (void *arg);

static void on_message(void *estate);

void
messages_forward(const ErrorData *notice)
{
	StringInfoData event;

	if (bond.channel == NULL || InterruptHoldoffCount > 0)
		return;
	initStringInfo(&event);
	report_notice(&event, notice);
	(void) bond_send_event(&event);
}

static void
stop_at_error(Stop *stop)
{
	static MemoryContext thrown = NULL;
	MemoryContext context = MemoryContextSwitchTo(ErrorContext);
	ErrorContextCallback *entry = error_context_stack;
	ErrorData  *error;

	while (entry->callback != on_message)
		entry = entry->previous;
	for (entry = entry->previous; entry != NULL; entry = entry->previous)
		entry->callback(entry->arg);

	/* ReThrowError() goes on pointing at the copy's file and function names, so it lasts until the next such stop. */
	if (thrown == NULL)
		thrown = AllocSetContextCreate(TopMemoryContext, "pgstep thrown error", ALLOCSET_SMALL_SIZES);
	MemoryContextReset(thrown);
	MemoryContextSwitchTo(thrown);
	error = CopyErrorData();
	MemoryContextSwitchTo(context);
	FlushErrorState();
	stops_hold_at_error(stop, error);
	ReThrowError(error);
}

static void
examine_message(void)
{
	ErrorData  *message = CopyErrorData();
	Stop		stop = {0};

	/* A launched session's client is the debugger, which has its notices already. */
	if (message->elevel >= DEBUG5 && message->elevel < ERROR && message->output_to_client &&
		bond.channel != NULL && !bond.launched && IsTransactionState() && may_debug_session(bond.role))
		messages_forward(message);
	else if (message->elevel == ERROR && stops_want_error(&stop, message))
		stop_at_error(&stop);
}

static void
on_message(void *estate)
{
	static bool busy = false;
	MemoryContext context;
	MemoryContext old;

	interpreter_callback(estate);

	/* Where interrupts are held off, as they are under any LWLock, we may neither wait nor fail. */
	if (busy || (bond.channel == NULL && !errors_are_watched()) ||
		InterruptHoldoffCount > 0 || QueryCancelHoldoffCount > 0 || CritSectionCount > 0 ||
		geterrcode() == ERRCODE_OUT_OF_MEMORY || stack_is_too_deep())
		return;

	context = AllocSetContextCreate(TopMemoryContext, "pgstep message", ALLOCSET_DEFAULT_SIZES);
	old = MemoryContextSwitchTo(context);
	busy = true;
	PG_TRY();
	{
		examine_message();
	}
	PG_FINALLY();
	{
		busy = false;
		MemoryContextSwitchTo(old);
		MemoryContextDelete(context);
	}
	PG_END_TRY();
}

/* Lasts until the outermost frame ends. */
void
messages_listen(void)
{
	PLpgSQL_execstate *estate = frames_outermost()->estate;
	ErrorContextCallback *outermost = NULL;

	/* Another plugin may have pushed an entry of its own for the same frame, later. */
	for (ErrorContextCallback *entry = error_context_stack; entry != NULL; entry = entry->previous)
	{
		if (entry->arg == estate)
			outermost = entry;
	}
	if (outermost != NULL && outermost->callback != on_message)
	{
		interpreter_callback = outermost->callback;
		outermost->callback = on_message;
	}
}
