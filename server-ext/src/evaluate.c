/*
 * evaluate.c
 *		Runs the debugger's SQL in a paused frame.  Only under guard_run().
 */
#include "postgres.h"

#include "optimizer/optimizer.h"
#include "tcop/utility.h"
#include "utils/builtins.h"
#include "utils/plancache.h"

#include "effects.h"
#include "evaluate.h"
#include "guard.h"
#include "json_writer.h"

static void
check_query(Query *query, Purpose purpose)
{
	if (query->utilityStmt != NULL && IsA(query->utilityStmt, TransactionStmt))
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_TRANSACTION_TERMINATION),
				 errmsg("transaction control is not allowed while a call is paused"),
				 errdetail("The transaction belongs to the call that is being debugged.")));
	if (query->utilityStmt != NULL && IsA(query->utilityStmt, CreateTableAsStmt) &&
		((CreateTableAsStmt *) query->utilityStmt)->is_select_into)
		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("SELECT INTO would create a table here"),
				 errhint("To set a variable, write: name := (SELECT ...)")));

	/* A read-only transaction would let it write to a temporary table, only for us to roll that back. */
	if (purpose == PURPOSE_CONSOLE && !guard_keeps_changes() &&
		(query->hasModifyingCTE || (query->commandType != CMD_SELECT && query->commandType != CMD_UTILITY)))
		PreventCommandIfReadOnly(GetCommandTagName(CreateCommandTag((Node *) query)));
	if (purpose == PURPOSE_CONSOLE)
		return;

	if (query->commandType != CMD_SELECT)
		effects_refuse();
	if (purpose == PURPOSE_HOVER && contain_volatile_functions((Node *) query))
		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("a hover does not call volatile functions"),
				 errhint("Add it as a watch, or run it in the Debug Console.")));
}

/* Connects to SPI as the frame would.  The caller finishes it. */
void
evaluate_connect(const Frame *frame)
{
	guard_act_as(frame);
	SPI_connect();
	if (frame->estate->trigdata != NULL)
		SPI_register_trigger_data(frame->estate->trigdata);
}

/* Connects too. */
SPIPlanPtr
evaluate_prepare(Names *names, const char *sql, Purpose purpose)
{
	SPIPlanPtr	plan;
	ListCell   *source;
	ListCell   *query;

	evaluate_connect(names->frame);
	plan = SPI_prepare_params(sql, names_setup_parser, names, 0);
	if (SPI_plan_get_plan_sources(plan) == NIL)
		ereport(ERROR,
				(errcode(ERRCODE_SYNTAX_ERROR),
				 errmsg("there is nothing to run")));
	foreach(source, SPI_plan_get_plan_sources(plan))
	{
		foreach(query, ((CachedPlanSource *) lfirst(source))->query_list)
			check_query(lfirst(query), purpose);
	}
	return plan;
}

/* The plan's query, if it is one SELECT and nothing else. */
Query *
evaluate_only_select(SPIPlanPtr plan)
{
	List	   *sources = SPI_plan_get_plan_sources(plan);
	List	   *queries = list_length(sources) == 1 ? ((CachedPlanSource *) linitial(sources))->query_list : NIL;

	return list_length(queries) == 1 && linitial_node(Query, queries)->commandType == CMD_SELECT ? linitial(queries) : NULL;
}

/* A SELECT stops after "limit" rows.  Anything else runs to its end. */
static void
execute(SPIPlanPtr plan, Names *names, Purpose purpose, long limit)
{
	/* A STABLE routine sees the snapshot of the query that called it. */
	bool		as_of_caller = purpose != PURPOSE_CONSOLE && names->frame == top_frame && top_frame->estate->readonly_func;
	int			code;

	if (purpose != PURPOSE_CONSOLE)
		effects_forbid();
	code = SPI_execute_plan_with_paramlist(plan, names_parameters(names), as_of_caller,
										   evaluate_only_select(plan) ? limit : 0);
	effects_allow();
	if (code < 0)
		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 code == SPI_ERROR_COPY ? errmsg("cannot COPY to or from the client while a call is paused") :
				 errmsg("cannot run this while a call is paused: %s", SPI_result_code_string(code))));
}

static ValueTree *
result_cell(uint64 row, int column)
{
	Form_pg_attribute attribute = TupleDescAttr(SPI_tuptable->tupdesc, column);
	ValueTree  *value = value_make(NameStr(attribute->attname), attribute->atttypid, attribute->atttypmod, (Datum) 0, true);

	value->datum = SPI_getbinval(SPI_tuptable->vals[row], SPI_tuptable->tupdesc, column + 1, &value->isnull);
	return value;
}

/* The value is in the caller's memory context. */
ValueTree *
evaluate_expression(const Frame *frame, const char *expression, Purpose purpose)
{
	MemoryContext caller = CurrentMemoryContext;
	Names	   *names = names_of(frame);
	SPIPlanPtr	plan = evaluate_prepare(names, psprintf("SELECT (%s\n)", expression), purpose);
	ValueTree  *value;

	if (evaluate_only_select(plan))
		execute(plan, names, purpose, 2);
	if (SPI_tuptable == NULL || SPI_processed != 1 || SPI_tuptable->tupdesc->natts != 1)
		ereport(ERROR,
				(errcode(ERRCODE_SYNTAX_ERROR),
				 errmsg("expected one expression that gives one value")));

	value = result_cell(0, 0);
	value->name = expression;
	value = value_copy(value, caller);
	SPI_finish();
	return value;
}

static void
write_rows(StringInfo out)
{
	int			width = SPI_tuptable ? SPI_tuptable->tupdesc->natts : 0;
	uint64		height = SPI_tuptable ? SPI_tuptable->numvals : 0;

	write_open(out, "columns", '[');
	for (int column = 0; column < width; column++)
	{
		Form_pg_attribute attribute = TupleDescAttr(SPI_tuptable->tupdesc, column);

		write_open(out, NULL, '{');
		write_string(out, "name", NameStr(attribute->attname));
		write_string(out, "type", format_type_be(attribute->atttypid));
		write_close(out, '}');
	}
	write_close(out, ']');

	write_open(out, "rows", '[');
	for (uint64 row = 0; row < Min(height, MAX_RESULT_ROWS); row++)
	{
		write_open(out, NULL, '[');
		for (int column = 0; column < width; column++)
		{
			ValueTree  *cell = result_cell(row, column);

			if (cell->isnull)
				write_literal(out, NULL, "null");
			else
				write_string(out, NULL, value_short_text(cell));
		}
		write_close(out, ']');
	}
	write_close(out, ']');
	write_flag(out, "truncated", height > MAX_RESULT_ROWS);
}

/* Writes the members of the last statement's result. */
void
evaluate_statement(StringInfo out, const Frame *frame, const char *sql, Purpose purpose)
{
	Names	   *names = names_of(frame);
	SPIPlanPtr	plan = evaluate_prepare(names, sql, purpose);
	CommandTag	tag = ((CachedPlanSource *) llast(SPI_plan_get_plan_sources(plan)))->commandTag;
	const char *name = GetCommandTagName(tag);

	execute(plan, names, purpose, MAX_RESULT_ROWS + 1);
	if (command_tag_display_rowcount(tag) && !(tag == CMDTAG_SELECT && SPI_processed > MAX_RESULT_ROWS))
		name = psprintf("%s%s " UINT64_FORMAT, name, tag == CMDTAG_INSERT ? " 0" : "", SPI_processed);
	write_string(out, "commandTag", name);
	write_rows(out);
	SPI_finish();
}
