/*
 * errors.c
 *		Whether an error is to stop the call that it is about to unwind.
 */
#include "postgres.h"

#include "access/xact.h"
#include "common/hashfn.h"

#include "compat.h"
#include "errors.h"
#include "hits.h"
#include "routine.h"

/* Fingerprints of the latest errors that have had their stop.  A handler may meet others before it raises its own again. */
static uint64 shown[32];
static int	next_shown = 0;

static uint64
fingerprint(const ErrorData *error)
{
	const char *message = error->message ? error->message : "";

	return hash_bytes_extended((const unsigned char *) message, strlen(message), error->sqlerrcode);
}

static uint64 *
find_shown(const ErrorData *error)
{
	uint64		wanted = fingerprint(error);

	for (int i = 0; i < lengthof(shown); i++)
	{
		if (shown[i] == wanted)
			return &shown[i];
	}
	return NULL;
}

bool
errors_was_shown(const ErrorData *error)
{
	return find_shown(error) != NULL;
}

void
errors_note_shown(const ErrorData *error, bool was_shown)
{
	uint64	   *entry = find_shown(error);

	if (entry != NULL)
		*entry = 0;
	if (was_shown)
	{
		shown[next_shown] = fingerprint(error);
		next_shown = (next_shown + 1) % lengthof(shown);
	}
}

/* A class such as 23000 covers its members, as it does after WHEN. */
static bool
covers(int condition, int sqlerrcode)
{
	return condition == sqlerrcode || (ERRCODE_IS_CATEGORY(condition) && ERRCODE_TO_CATEGORY(sqlerrcode) == condition);
}

/* The position of the WHEN that catches the error, or -1. */
int
errors_find_handler(const PLpgSQL_stmt_block *block, int sqlerrcode)
{
	ListCell   *cell;

	foreach(cell, block->exceptions ? block->exceptions->exc_list : NIL)
	{
		for (PLpgSQL_condition *condition = ((PLpgSQL_exception *) lfirst(cell))->conditions; condition; condition = condition->next)
		{
			if (condition->sqlerrstate == PLPGSQL_OTHERS ?
				sqlerrcode != ERRCODE_QUERY_CANCELED && sqlerrcode != ERRCODE_ASSERT_FAILURE :
				covers(condition->sqlerrstate, sqlerrcode))
				return foreach_current_index(cell);
		}
	}
	return -1;
}

/* A block's handlers guard its body, and neither its declarations nor each other. */
static bool
will_be_caught(int sqlerrcode)
{
	for (Frame *frame = top_frame; frame != NULL; frame = frame->caller)
	{
		PLpgSQL_stmt *statement = frame->estate->err_stmt;

		for (StatementPlace *place = statement ? &routine_of(frame)->tree.by_id[statement->stmtid] : NULL;
			 place != NULL && place->parent != NULL; place = place->parent)
		{
			PLpgSQL_stmt *parent = place->parent->statement;

			if (parent->cmd_type == PLPGSQL_STMT_BLOCK && !place->in_handler &&
				errors_find_handler((PLpgSQL_stmt_block *) parent, sqlerrcode) >= 0)
				return true;
		}
	}
	return false;
}

static bool
lists(const Breakpoint *breakpoint, int sqlerrcode)
{
	ListCell   *cell;

	foreach(cell, breakpoint->errors.conditions)
	{
		if (covers(lfirst_int(cell), sqlerrcode))
			return true;
	}
	return breakpoint->errors.conditions == NIL;
}

bool
errors_are_watched(void)
{
	ListCell   *cell;

	foreach(cell, watchers)
	{
		if (((Watcher *) lfirst(cell))->watchlist->error_breakpoints != NIL)
			return true;
	}
	return false;
}

/* We are about to start a subtransaction and run queries, in the middle of whatever failed. */
bool
errors_leave_backend_sound(const ErrorData *error)
{
	PLpgSQL_stmt *statement = top_frame->estate->err_stmt;
	const char *raiser = error->funcname ? error->funcname : "";
	int			category = ERRCODE_TO_CATEGORY(error->sqlerrcode);

	if (!IsTransactionState() || IsInParallelMode())
		return false;
	if (statement != NULL && (statement->cmd_type == PLPGSQL_STMT_COMMIT || statement->cmd_type == PLPGSQL_STMT_ROLLBACK))
		return false;
	if (strcmp(raiser, "exec_stmt_raise") == 0)
		return true;
	return strcmp(raiser, "ProcessInterrupts") != 0 && error->sqlerrcode != ERRCODE_STATEMENT_TOO_COMPLEX &&
		category != ERRCODE_INSUFFICIENT_RESOURCES && category != ERRCODE_OPERATOR_INTERVENTION &&
		category != ERRCODE_SYSTEM_ERROR && category != ERRCODE_INTERNAL_ERROR;
}

/* Adds to the stop the error breakpoints that the error meets. */
void
errors_check(Stop *stop, const ErrorData *error)
{
	ListCell   *cell;
	ListCell   *inner;

	stop->caught = will_be_caught(error->sqlerrcode);
	foreach(cell, watchers)
	{
		foreach(inner, ((Watcher *) lfirst(cell))->watchlist->error_breakpoints)
		{
			Breakpoint *breakpoint = lfirst(inner);

			if ((breakpoint->errors.even_if_caught || !stop->caught) && lists(breakpoint, error->sqlerrcode))
				hit_breakpoint(stop, lfirst(cell), breakpoint, NULL);
		}
	}
}
