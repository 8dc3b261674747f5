/*
 * unwound.c
 *		Repairs the expressions that an error in the debugger's SQL unwound.
 *
 * PL/pgSQL marks a simple expression "in use" while it runs, and an error
 * leaves it so for the rest of the transaction.  It then runs as a query:
 * slower, and with one more line in the context of its errors.  A watch that
 * fails in a routine must not do that to the call, which may run it too.
 */
#include "postgres.h"

#include "storage/proc.h"

#include "compat.h"
#include "hooks.h"
#include "unwound.h"

/* Each costs a little memory until the transaction ends, and a condition can fail a million times. */
#define MAX_REPAIRS_PER_TRANSACTION 10000

static PLpgSQL_expr *expressions[64];
static int	count = 0;

static void
remember(PLpgSQL_expr *expression)
{
	for (int i = 0; i < count; i++)
	{
		if (expressions[i] == expression)
			return;
	}
	if (count == lengthof(expressions))
		return;

	/* So that a new definition of the routine cannot free it. */
	compiled_use_count(expression->func)++;
	expressions[count++] = expression;
}

/* An error context callback, beneath those of the calls that the debugger's SQL has made. */
void
unwound_note(void *arg)
{
	for (ErrorContextCallback *entry = error_context_stack; entry != NULL; entry = entry->previous)
	{
		PLpgSQL_execstate *estate = entry->arg;
		PLpgSQL_expr *expression;

		/* The parameters are lent to the expression context only while a simple expression runs. */
		if (!hooks_is_frame_context(entry) || !OidIsValid(estate->func->fn_oid) ||
			estate->eval_econtext == NULL || estate->eval_econtext->ecxt_param_list_info != estate->paramLI)
			continue;
		expression = estate->paramLI->parserSetupArg;
		if (expression != NULL && expression->func == estate->func && expression->expr_simple_in_use)
			remember(expression);
	}
}

/* Call when the debugger's SQL has ended. */
void
unwound_repair(void)
{
	static LocalTransactionId transaction = InvalidLocalTransactionId;
	static int	repairs;

	while (count > 0)
	{
		PLpgSQL_expr *expression = expressions[--count];

		if (transaction != local_transaction_id())
			repairs = 0;
		transaction = local_transaction_id();

		/* Its state may be half run, so have PL/pgSQL build another. */
		if (expression->expr_simple_in_use && repairs < MAX_REPAIRS_PER_TRANSACTION)
		{
			expression->expr_simple_in_use = false;
			expression->expr_simple_lxid = InvalidLocalTransactionId;
			repairs++;
		}
		compiled_use_count(expression->func)--;
	}
}
