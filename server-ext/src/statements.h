/*
 * statements.h
 *		The statement tree of a compiled routine.
 */
#ifndef PGSTEP_STATEMENTS_H
#define PGSTEP_STATEMENTS_H

#include "plpgsql.h"

typedef struct StatementPlace
{
	PLpgSQL_stmt *statement;
	struct StatementPlace *parent;
	bool		in_handler;		/* among its parent's EXCEPTION clauses */
} StatementPlace;

typedef struct StatementTree
{
	StatementPlace *by_id;		/* indexed by stmtid */
	List	   *in_order;		/* of PLpgSQL_stmt, as they are written */
} StatementTree;

#pragma GCC visibility push(hidden)

extern StatementTree statement_tree(PLpgSQL_function *func);
extern PLpgSQL_expr *statement_expression(PLpgSQL_stmt *statement);

/* A block is only its parts, and the RETURN that the compiler adds has no line. */
static inline bool
statement_is_stoppable(const PLpgSQL_stmt *statement)
{
	return statement->cmd_type != PLPGSQL_STMT_BLOCK && statement->lineno > 0;
}

#pragma GCC visibility pop

#endif
