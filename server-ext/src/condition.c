/*
 * condition.c
 *		Tests a breakpoint's condition, quickly enough for a tight loop.
 *
 * As in PL/pgSQL itself, a plain expression is compiled once a transaction
 * and then run without the executor.  Any other is planned each time.
 */
#include "postgres.h"

#include "access/transam.h"
#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "storage/proc.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/plancache.h"
#include "utils/snapmgr.h"

#include "compat.h"
#include "condition.h"
#include "effects.h"
#include "evaluate.h"
#include "guard.h"

struct Condition
{
	const char *text;
	bool		result;

	/* The rest is in this context, and is good while these five hold. */
	MemoryContext compiled;
	LocalTransactionId transaction;
	Oid			user;
	const char *search_path;
	uint64		shapes;
	CachedExpression *planned;	/* NULL if it is not a plain expression */

	Names	   *names;			/* NULL until it is compiled */
	ExprState  *state;
	ExprContext *econtext;
	bool		pure;			/* it needs no snapshot, and leaves nothing to roll back */
};

/* It lasts as long as the current memory context, and the text must too. */
Condition *
condition_make(const char *text)
{
	Condition  *condition = palloc0(sizeof(Condition));

	condition->text = text;
	condition->compiled = AllocSetContextCreate(CurrentMemoryContext, "pgstep condition", ALLOCSET_SMALL_SIZES);
	return condition;
}

static void
require_boolean(Oid type)
{
	if (getBaseType(type) != BOOLOID)
		ereport(ERROR,
				(errcode(ERRCODE_DATATYPE_MISMATCH),
				 errmsg("a condition must be of type boolean, not %s", format_type_be(type))));
}

static Expr *
plain_expression(Query *query)
{
	if (query == NULL || query->rtable != NIL || query->jointree->quals != NULL || query->hasSubLinks ||
		query->hasAggs || query->hasWindowFuncs || query->hasTargetSRFs || query->cteList != NIL ||
		query->groupClause != NIL || query->groupingSets != NIL || query->havingQual != NULL ||
		query->limitCount != NULL || query->limitOffset != NULL || list_length(query->targetList) != 1 ||
		contain_volatile_functions((Node *) query))
		return NULL;
	return linitial_node(TargetEntry, query->targetList)->expr;
}

/* Changes when a record that the condition names gets other fields, which are selected by number. */
static uint64
record_shapes(const Names *names)
{
	uint64		shapes = 0;

	for (int dno = -1; (dno = bms_next_member(names->records_used, dno)) >= 0;)
	{
		ExpandedRecordHeader *record = ((PLpgSQL_rec *) names->frame->estate->datums[dno])->erh;

		shapes = shapes * 1000003 + (record ? record->er_tupdesc_id : 0);
	}
	return shapes;
}

static bool
is_user_defined(Oid function, void *context)
{
	return function >= FirstNormalObjectId;
}

/* Such a function may be less immutable than it claims. */
static bool
calls_user_code(Node *node, void *context)
{
	return node != NULL &&
		(check_functions_in_node(node, is_user_defined, NULL) || expression_tree_walker(node, calls_user_code, context));
}

static void
free_planned(void *planned)
{
	FreeCachedExpression(planned);
}

/* The plan cache tells us when a function in it is replaced.  It lasts as long as the current memory context. */
static CachedExpression *
plan_expression(Expr *expression)
{
	MemoryContextCallback *on_reset = palloc(sizeof(MemoryContextCallback));

	on_reset->func = free_planned;
	on_reset->arg = GetCachedExpression((Node *) expression);
	MemoryContextRegisterResetCallback(CurrentMemoryContext, on_reset);
	return on_reset->arg;
}

static void
compile(void *arg)
{
	Condition  *condition = arg;
	Names	   *names;
	Expr	   *expression;

	MemoryContextSwitchTo(condition->compiled);
	names = names_of(top_frame);
	expression = plain_expression(evaluate_only_select(evaluate_prepare(names, psprintf("SELECT (%s\n)", condition->text), PURPOSE_WATCH)));

	MemoryContextSwitchTo(condition->compiled);
	condition->planned = NULL;
	condition->pure = false;
	if (expression != NULL)
	{
		require_boolean(exprType((Node *) expression));
		condition->planned = plan_expression(expression);
		expression = (Expr *) condition->planned->expr;
		condition->pure = !contain_mutable_functions((Node *) expression) && !calls_user_code((Node *) expression, NULL);
		condition->econtext = CreateStandaloneExprContext();
		condition->econtext->ecxt_param_list_info = names_parameters(names);
		condition->state = ExecInitExpr(expression, NULL);
	}
	SPI_finish();

	condition->transaction = local_transaction_id();
	condition->user = GetUserId();
	condition->search_path = MemoryContextStrdup(condition->compiled, namespace_search_path);
	condition->shapes = record_shapes(names);
	condition->names = names;
}

static void
run_compiled(void *arg)
{
	Condition  *condition = arg;
	Datum		result;
	bool		isnull;

	if (!condition->pure)
		effects_forbid();

	/* A STABLE routine sees the snapshot of the query that called it.  The rollback pops ours. */
	if (!condition->pure && !top_frame->estate->readonly_func)
	{
		CommandCounterIncrement();
		PushActiveSnapshot(GetTransactionSnapshot());
	}
	guard_act_as(top_frame);
	result = ExecEvalExprSwitchContext(condition->state, condition->econtext, &isnull);
	condition->result = !isnull && DatumGetBool(result);
	ReScanExprContext(condition->econtext);
}

static void
run_planned(void *arg)
{
	Condition  *condition = arg;
	ValueTree  *value = evaluate_expression(top_frame, condition->text, PURPOSE_WATCH);

	require_boolean(value->type);
	condition->result = !value->isnull && DatumGetBool(value->datum);
}

static bool
is_compiled_for(Condition *condition, const Frame *frame)
{
	if (condition->names == NULL)
		return false;

	/* Its list of variables was for parsing, and may be of a call that has ended. */
	condition->names->frame = frame;
	return condition->transaction == local_transaction_id() && condition->user == GetUserId() &&
		condition->shapes == record_shapes(condition->names) && strcmp(condition->search_path, namespace_search_path) == 0 &&
		(condition->planned == NULL || condition->planned->is_valid);
}

/* For the innermost frame.  A condition that fails holds, and "problem" says why. */
bool
condition_holds(Condition *condition, const Frame *frame, char **problem)
{
	ErrorData  *error = NULL;

	Assert(frame == top_frame);
	if (!is_compiled_for(condition, frame))
	{
		condition->names = NULL;
		MemoryContextReset(condition->compiled);
		error = guard_run_unattended(GUARD_LOOK, compile, condition);
	}
	if (error == NULL)
	{
		Names	   *names = condition->names;

		/* An error can leave the compiled state half run. */
		condition->names = NULL;
		error = guard_run_unattended(condition->pure ? GUARD_COMPUTE : GUARD_LOOK,
									 condition->planned ? run_compiled : run_planned, condition);
		if (error == NULL)
			condition->names = names;
	}

	if (error != NULL)
		*problem = psprintf("The condition \"%s\" failed: %s", condition->text, error->message);
	return error != NULL || condition->result;
}
