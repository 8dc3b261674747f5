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
	int			position;		/* in in_order */
	List	   *markers;		/* kept by markers.c */
} StatementPlace;

typedef struct StatementTree
{
	StatementPlace *by_id;		/* indexed by stmtid */
	List	   *in_order;		/* of PLpgSQL_stmt, as they are written */
	List	   *returns;		/* those that are a written RETURN */
} StatementTree;

#pragma GCC visibility push(hidden)

extern StatementTree statement_tree(PLpgSQL_function *func);
extern PLpgSQL_stmt *statement_at_line(const StatementTree *tree, int line);
extern int	statement_last_line(const StatementTree *tree);
extern List *statement_arms(PLpgSQL_stmt *statement);
extern PLpgSQL_expr *statement_expression(PLpgSQL_stmt *statement);

#pragma GCC visibility pop

/* RAISE with nothing after it. */
static inline bool
statement_reraises(const PLpgSQL_stmt *statement)
{
	const PLpgSQL_stmt_raise *raise = (const PLpgSQL_stmt_raise *) statement;

	return statement->cmd_type == PLPGSQL_STMT_RAISE &&
		raise->condname == NULL && raise->message == NULL && raise->options == NIL;
}

/* It takes just one of its arms, unless it fails. */
static inline bool
statement_chooses(const PLpgSQL_stmt *statement)
{
	return statement->cmd_type == PLPGSQL_STMT_IF || statement->cmd_type == PLPGSQL_STMT_CASE;
}

/* A block is only its parts, and the RETURN that the compiler adds has no line. */
static inline bool
statement_is_stoppable(const PLpgSQL_stmt *statement)
{
	return statement->cmd_type != PLPGSQL_STMT_BLOCK && statement->lineno > 0;
}

#endif
