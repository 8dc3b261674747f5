/*
 * messages.c
 *		Sees the notices that a call raises.
 *
 * emit_log_hook is told only of what goes to the server log.  Error context
 * callbacks are called for every message, so we take the place of the one
 * that PL/pgSQL pushed for the outermost frame.  It is called once for each
 * message, and goes by itself when the call ends in any way.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "bond.h"
#include "frames.h"
#include "messages.h"
#include "privileges.h"
#include "report.h"

static void (*interpreter_callback) (void *arg);

static void
forward_notice(const ErrorData *notice)
{
	StringInfoData event;

	/* A launched session's client is the debugger, which has the notice already. */
	if (bond.channel == NULL || bond.launched || !notice->output_to_client || !may_debug_session(bond.role))
		return;
	initStringInfo(&event);
	report_notice(&event, notice);
	(void) bond_send_event(&event);
}

static void
on_message(void *estate)
{
	static bool busy = false;
	MemoryContext context;
	MemoryContext old;

	interpreter_callback(estate);

	/* Where interrupts are held off, as they are under any LWLock, we may neither wait nor fail. */
	if (busy || bond.channel == NULL || InterruptHoldoffCount > 0 || CritSectionCount > 0 ||
		geterrcode() == ERRCODE_OUT_OF_MEMORY)
		return;

	context = AllocSetContextCreate(TopMemoryContext, "pgstep message", ALLOCSET_SMALL_SIZES);
	old = MemoryContextSwitchTo(context);
	busy = true;
	PG_TRY();
	{
		ErrorData  *message = CopyErrorData();

		if (message->elevel >= DEBUG5 && message->elevel < ERROR)
			forward_notice(message);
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
