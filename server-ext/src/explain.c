/*
 * explain.c
 *		The query that a frame is about to run, and its plan.  Only under guard_run().
 */
#include "postgres.h"

#include "compat.h"
#include "evaluate.h"
#include "explain.h"
#include "json_writer.h"
#include "routine.h"

/* Skips the target of "target := expression". */
static const char *
assigned_expression(const char *assignment)
{
	bool		quoted = false;
	int			depth = 0;

	for (const char *at = assignment; *at != '\0'; at++)
	{
		quoted ^= *at == '"';
		if (!quoted)
			depth += (*at == '[') - (*at == ']');
		if (*at == '=' && !quoted && depth == 0)
			return at + 1;
	}
	return assignment;
}

static const char *
as_query(const PLpgSQL_expr *expression)
{
	if (is_whole_query(expression))
		return expression->query;
	return psprintf("SELECT %s", is_assignment(expression) ? assigned_expression(expression->query) : expression->query);
}

static ValueTree *
evaluate_part(const Frame *frame, const PLpgSQL_expr *expression)
{
	/* As a hover, because the statement is going to evaluate it again. */
	return evaluate_expression(frame, as_query(expression), PURPOSE_HOVER);
}

/* Returns whether the statement is an EXECUTE of some kind, and its USING expressions. */
static bool
is_dynamic(PLpgSQL_stmt *statement, List **parameters)
{
	switch (statement->cmd_type)
	{
		case PLPGSQL_STMT_DYNEXECUTE:
			*parameters = ((PLpgSQL_stmt_dynexecute *) statement)->params;
			return true;
		case PLPGSQL_STMT_DYNFORS:
			*parameters = ((PLpgSQL_stmt_dynfors *) statement)->params;
			return true;
		case PLPGSQL_STMT_RETURN_QUERY:
			*parameters = ((PLpgSQL_stmt_return_query *) statement)->params;
			return ((PLpgSQL_stmt_return_query *) statement)->dynquery != NULL;
		case PLPGSQL_STMT_OPEN:
			*parameters = ((PLpgSQL_stmt_open *) statement)->params;
			return ((PLpgSQL_stmt_open *) statement)->dynquery != NULL;
		default:
			return false;
	}
}

static PLpgSQL_expr *
bound_cursor_query(const Frame *frame, PLpgSQL_stmt *statement)
{
	int			dno = statement->cmd_type == PLPGSQL_STMT_FORC ? ((PLpgSQL_stmt_forc *) statement)->curvar :
		statement->cmd_type == PLPGSQL_STMT_OPEN ? ((PLpgSQL_stmt_open *) statement)->curvar : -1;
	PLpgSQL_var *cursor = dno < 0 ? NULL : (PLpgSQL_var *) frame->estate->datums[dno];

	if (cursor != NULL && cursor->cursor_explicit_expr != NULL && cursor->cursor_explicit_argrow >= 0)
		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("cannot explain cursor \"%s\", which has parameters", cursor->refname),
				 errhint("Run EXPLAIN on its query in the Debug Console, with values in place of the parameters.")));
	return cursor ? cursor->cursor_explicit_expr : NULL;
}

static char *
explain_command(const char *query)
{
	/* The parentheses keep a text that begins with ANALYZE from being run. */
	return psprintf("EXPLAIN (ANALYZE false) %s", query);
}

/* Runs a prepared EXPLAIN, and finishes SPI. */
static void
write_plan(StringInfo out, SPIPlanPtr plan, ParamListInfo parameters)
{
	if (list_length(SPI_plan_get_plan_sources(plan)) != 1)
		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("cannot explain several statements at once")));

	SPI_execute_plan_with_paramlist(plan, parameters, false, 0);
	write_open(out, "plan", '[');
	for (uint64 row = 0; SPI_tuptable != NULL && row < SPI_tuptable->numvals; row++)
		write_string(out, NULL, SPI_getvalue(SPI_tuptable->vals[row], SPI_tuptable->tupdesc, 1));
	write_close(out, ']');
	SPI_finish();
}

static void
explain_dynamic(StringInfo out, const Frame *frame, const char *query, List *using)
{
	ParamListInfo parameters = makeParamList(list_length(using));
	Oid		   *types = palloc(list_length(using) * sizeof(Oid));

	for (int i = 0; i < list_length(using); i++)
	{
		ValueTree  *value = evaluate_part(frame, list_nth(using, i));

		types[i] = value->type;
		parameters->params[i] = (ParamExternData) {value->datum, value->isnull, PARAM_FLAG_CONST, value->type};
	}
	evaluate_connect(frame);
	write_plan(out, SPI_prepare(explain_command(query), list_length(using), types), parameters);
}

/* Line zero is the current statement.  Any other is read with the variables that are in scope now. */
void
explain_statement(StringInfo out, const Frame *frame, int line, bool with_plan)
{
	PLpgSQL_stmt *statement = line == 0 ? frame->estate->err_stmt : statement_at_line(&routine_of(frame)->tree, line);
	PLpgSQL_expr *expression = statement ? statement_expression(statement) : NULL;
	List	   *using = NIL;
	bool		dynamic = statement != NULL && is_dynamic(statement, &using);
	const char *query;

	if (statement != NULL && expression == NULL)
		expression = bound_cursor_query(frame, statement);
	if (expression == NULL || (line != 0 && statement->lineno != line))
		ereport(ERROR,
				(errcode(ERRCODE_WRONG_OBJECT_TYPE),
				 errmsg("this line holds no query")));

	if (dynamic)
	{
		ValueTree  *text = evaluate_part(frame, expression);

		if (text->isnull)
			ereport(ERROR,
					(errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
					 errmsg("the text to execute is NULL")));
		query = value_whole_text(text);
	}
	else
		query = as_query(expression);

	write_open(out, NULL, '{');
	write_string(out, "query", query);
	write_flag(out, "dynamic", dynamic);
	if (with_plan && dynamic)
		explain_dynamic(out, frame, query, using);
	else if (with_plan)
	{
		Names	   *names = names_of(frame);

		write_plan(out, evaluate_prepare(names, explain_command(query), PURPOSE_CONSOLE), names_parameters(names));
	}
	write_close(out, '}');
}
