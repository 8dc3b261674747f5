/*
 * statements.c
 *		The statement tree of a compiled routine.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "statements.h"

static void visit(StatementTree *tree, PLpgSQL_stmt *statement, StatementPlace *parent, bool in_handler);

static void
visit_all(StatementTree *tree, List *statements, StatementPlace *parent, bool in_handler)
{
	ListCell   *cell;

	foreach(cell, statements)
		visit(tree, lfirst(cell), parent, in_handler);
}

/* The ways on from a statement, as written.  Each is the address of a list of statements. */
List *
statement_arms(PLpgSQL_stmt *statement)
{
#define AS(kind) ((PLpgSQL_stmt_##kind *) statement)
	List	   *arms = NIL;
	ListCell   *cell;

	switch (statement->cmd_type)
	{
		case PLPGSQL_STMT_BLOCK:
			foreach(cell, AS(block)->exceptions ? AS(block)->exceptions->exc_list : NIL)
				arms = lappend(arms, &((PLpgSQL_exception *) lfirst(cell))->action);
			return arms;
		case PLPGSQL_STMT_IF:
			arms = list_make1(&AS(if)->then_body);
			foreach(cell, AS(if)->elsif_list)
				arms = lappend(arms, &((PLpgSQL_if_elsif *) lfirst(cell))->stmts);
			return lappend(arms, &AS(if)->else_body);
		case PLPGSQL_STMT_CASE:
			foreach(cell, AS(case)->case_when_list)
				arms = lappend(arms, &((PLpgSQL_case_when *) lfirst(cell))->stmts);
			return AS(case)->have_else ? lappend(arms, &AS(case)->else_stmts) : arms;
		case PLPGSQL_STMT_LOOP:
			return list_make1(&AS(loop)->body);
		case PLPGSQL_STMT_WHILE:
			return list_make1(&AS(while)->body);
		case PLPGSQL_STMT_FORI:
			return list_make1(&AS(fori)->body);
		case PLPGSQL_STMT_FORS:
		case PLPGSQL_STMT_FORC:
		case PLPGSQL_STMT_DYNFORS:
			return list_make1(&AS(forq)->body);
		case PLPGSQL_STMT_FOREACH_A:
			return list_make1(&AS(foreach_a)->body);
		default:
			return NIL;
	}
#undef AS
}

static void
visit(StatementTree *tree, PLpgSQL_stmt *statement, StatementPlace *parent, bool in_handler)
{
	StatementPlace *place = &tree->by_id[statement->stmtid];
	bool		is_block = statement->cmd_type == PLPGSQL_STMT_BLOCK;
	List	   *arms = statement_arms(statement);
	ListCell   *cell;

	check_stack_depth();
	*place = (StatementPlace) {statement, parent, in_handler, list_length(tree->in_order)};
	tree->in_order = lappend(tree->in_order, statement);
	if (statement->cmd_type == PLPGSQL_STMT_RETURN && statement_is_stoppable(statement))
		tree->returns = lappend(tree->returns, statement);

	if (is_block)
		visit_all(tree, ((PLpgSQL_stmt_block *) statement)->body, place, false);
	foreach(cell, arms)
		visit_all(tree, *(List **) lfirst(cell), place, is_block);
	list_free(arms);
}

StatementTree
statement_tree(PLpgSQL_function *func)
{
	StatementTree tree = {palloc0((func->nstatements + 1) * sizeof(StatementPlace)), NIL, NIL};

	visit(&tree, (PLpgSQL_stmt *) func->action, NULL, false);
	return tree;
}

/* The first stoppable statement on or after the line, or NULL. */
PLpgSQL_stmt *
statement_at_line(const StatementTree *tree, int line)
{
	ListCell   *cell;

	foreach(cell, tree->in_order)
	{
		PLpgSQL_stmt *statement = lfirst(cell);

		if (statement_is_stoppable(statement) && statement->lineno >= line)
			return statement;
	}
	return NULL;
}

int
statement_last_line(const StatementTree *tree)
{
	int			line = 1;
	ListCell   *cell;

	foreach(cell, tree->in_order)
		line = Max(line, ((PLpgSQL_stmt *) lfirst(cell))->lineno);
	return line;
}

/* The statement's query, or else its first expression.  NULL if it has neither. */
PLpgSQL_expr *
statement_expression(PLpgSQL_stmt *statement)
{
#define FIELD(kind, field) (((PLpgSQL_stmt_##kind *) statement)->field)
	switch (statement->cmd_type)
	{
		case PLPGSQL_STMT_ASSIGN:
			return FIELD(assign, expr);
		case PLPGSQL_STMT_IF:
			return FIELD(if, cond);
		case PLPGSQL_STMT_CASE:
			return FIELD(case, t_expr);
		case PLPGSQL_STMT_WHILE:
			return FIELD(while, cond);
		case PLPGSQL_STMT_FORI:
			return FIELD(fori, lower);
		case PLPGSQL_STMT_FORS:
			return FIELD(fors, query);
		case PLPGSQL_STMT_DYNFORS:
			return FIELD(dynfors, query);
		case PLPGSQL_STMT_FOREACH_A:
			return FIELD(foreach_a, expr);
		case PLPGSQL_STMT_EXIT:
			return FIELD(exit, cond);
		case PLPGSQL_STMT_RETURN:
			return FIELD(return, expr);
		case PLPGSQL_STMT_RETURN_NEXT:
			return FIELD(return_next, expr);
		case PLPGSQL_STMT_RETURN_QUERY:
			return FIELD(return_query, query) ? FIELD(return_query, query) : FIELD(return_query, dynquery);
		case PLPGSQL_STMT_RAISE:
			return FIELD(raise, params) ? linitial(FIELD(raise, params)) : NULL;
		case PLPGSQL_STMT_ASSERT:
			return FIELD(assert, cond);
		case PLPGSQL_STMT_EXECSQL:
			return FIELD(execsql, sqlstmt);
		case PLPGSQL_STMT_DYNEXECUTE:
			return FIELD(dynexecute, query);
		case PLPGSQL_STMT_OPEN:
			return FIELD(open, query) ? FIELD(open, query) : FIELD(open, dynquery);
		case PLPGSQL_STMT_PERFORM:
			return FIELD(perform, expr);
		case PLPGSQL_STMT_CALL:
			return FIELD(call, expr);
		default:
			return NULL;
	}
#undef FIELD
}
