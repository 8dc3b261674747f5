/*
 * evaluate.c
 *		Runs the debugger's SQL in a paused frame.  Only under guard_run().
 */
#include "postgres.h"

#include "executor/spi.h"
#include "utils/datum.h"

#include "evaluate.h"
#include "guard.h"
#include "names.h"

/* The value is in the caller's memory context, and has no pointer into TOAST. */
ValueTree *
evaluate_expression(const Frame *frame, const char *expression)
{
	MemoryContext caller = CurrentMemoryContext;
	Names	   *names = names_of(frame);
	SPIPlanPtr	plan;
	Form_pg_attribute column;
	ValueTree  *value;

	guard_act_as(frame);
	SPI_connect();
	plan = SPI_prepare_params(psprintf("SELECT (%s\n)", expression), names_setup_parser, names, 0);
	if (!SPI_is_cursor_plan(plan) ||
		SPI_execute_plan_with_paramlist(plan, names_parameters(names), false, 2) != SPI_OK_SELECT ||
		SPI_processed != 1 || SPI_tuptable->tupdesc->natts != 1)
		ereport(ERROR,
				(errcode(ERRCODE_SYNTAX_ERROR),
				 errmsg("expected one expression that gives one value")));

	MemoryContextSwitchTo(caller);
	column = TupleDescAttr(SPI_tuptable->tupdesc, 0);
	value = value_make(expression, column->atttypid, column->atttypmod, (Datum) 0, true);
	value->datum = SPI_getbinval(SPI_tuptable->vals[0], SPI_tuptable->tupdesc, 1, &value->isnull);
	if (!value->isnull)
		value->datum = column->attlen == -1 ? PointerGetDatum(PG_DETOAST_DATUM_COPY(value->datum)) :
			datumCopy(value->datum, column->attbyval, column->attlen);
	SPI_finish();
	return value;
}
