/*
 * scope.h
 *		The variables that a frame's current statement can see.
 */
#ifndef PGSTEP_SCOPE_H
#define PGSTEP_SCOPE_H

#include "frames.h"
#include "protocol.h"
#include "value.h"

typedef struct Variable
{
	PLpgSQL_variable *datum;
	const char *group;			/* arguments, locals, trigger or error */
	const char *label;			/* of its block or loop, or NULL */
	int			position;		/* as in $1; zero if it is no argument */
	bool		shadowed;
	bool		case_subject;
} Variable;

#pragma GCC visibility push(hidden)

extern List *scope_variables(const Frame *frame);
extern Variable *scope_find(List *variables, int dno);
extern Variable *scope_root(const Frame *frame, const ValuePath *path);
extern ValueTree *scope_read(const Frame *frame, const Variable *variable);
extern ValueTree *scope_read_datum(const Frame *frame, int dno);

extern void scope_capture_case_subject(Frame *frame, PLpgSQL_stmt_case *statement);

/* The other datums are rows of INTO targets, and references to fields. */
static inline bool
scope_is_variable(const PLpgSQL_datum *datum)
{
	return datum->dtype == PLPGSQL_DTYPE_VAR || datum->dtype == PLPGSQL_DTYPE_PROMISE || datum->dtype == PLPGSQL_DTYPE_REC;
}

static inline bool
scope_has_case_subject(const PLpgSQL_stmt *statement)
{
	return statement->cmd_type == PLPGSQL_STMT_CASE && ((const PLpgSQL_stmt_case *) statement)->t_expr != NULL;
}

#pragma GCC visibility pop

#endif
