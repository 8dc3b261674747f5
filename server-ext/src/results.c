/*
 * results.c
 *		Values that are no variables, kept until the stop ends so that they can be expanded.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/memutils.h"

#include "results.h"
#include "routine.h"

/* One statement can make a million calls.  We keep the last few. */
#define MAX_RETURNED_VALUES 5

static MemoryContext context = NULL;
static List *results = NIL;
static int	returned_count = 0;

int
results_keep(const ValueTree *value)
{
	MemoryContext old;

	if (context == NULL)
		context = AllocSetContextCreate(TopMemoryContext, "pgstep results", ALLOCSET_SMALL_SIZES);
	old = MemoryContextSwitchTo(context);
	results = lappend(results, value_copy(value, AllocSetContextCreate(context, "pgstep result", ALLOCSET_SMALL_SIZES)));
	MemoryContextSwitchTo(old);
	return -list_length(results);
}

ValueTree *
results_find(int step)
{
	if (step >= 0 || step < -list_length(results))
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("the path leads to no result of this stop")));
	return list_nth(results, -step - 1);
}

void
results_forget(void)
{
	results = NIL;
	returned_count = 0;
	if (context != NULL)
		MemoryContextReset(context);
}

/* Called from func_end, when the value has been converted to the routine's type. */
void
results_note_return(const Frame *frame)
{
	PLpgSQL_execstate *estate = frame->estate;
	bool		trigger = estate->func->fn_is_trigger == PLPGSQL_DML_TRIGGER;
	ValueTree	value = {
		.name = routine_of(frame)->name,
		.type = trigger ? RECORDOID : estate->func->fn_rettype,
		.typmod = -1,
		.datum = estate->retval,
		.isnull = estate->retisnull,
	};

	if (value.type == VOIDOID || estate->retisset || estate->func->fn_is_trigger == PLPGSQL_EVENT_TRIGGER)
		return;
	if (returned_count == MAX_RETURNED_VALUES)
	{
		MemoryContextDelete(GetMemoryChunkContext(linitial(results)));
		results = list_delete_first(results);
	}
	returned_count = -results_keep(&value);
}

int
results_returned_count(void)
{
	return returned_count;
}
