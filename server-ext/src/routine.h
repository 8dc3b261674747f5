/*
 * routine.h
 *		What pgstep knows of a compiled routine.
 */
#ifndef PGSTEP_ROUTINE_H
#define PGSTEP_ROUTINE_H

#include "frames.h"
#include "statements.h"
#include "watchlist.h"

typedef struct Routine
{
	PLpgSQL_function *func;
	char	   *name;			/* NULL for a DO block */
	char	   *schema;
	char	   *signature;
	int			argument_count;
	Oid		   *argument_types;
	char	   *body;			/* NULL if the catalog no longer has the code that runs */
	char	   *body_hash;		/* use routine_body_hash() */
	StatementTree tree;

	/* Kept by traps.c. */
	uint64		armed_epoch;
	bool	   *marks;
	bool		any_marks;
	List	   *traps;
	MemoryContext traps_context;

	/* Kept by probes.c. */
	uint64		probed_epoch;
	struct ProbedRoutine *probed;

	MemoryContextCallback on_free;
} Routine;

#pragma GCC visibility push(hidden)

extern Routine *last_routine_found;

extern Routine *routine_look_up(const Frame *frame);
extern const char *routine_body_hash(Routine *routine);
extern bool routine_fits(Routine *routine, const RoutinePattern *pattern);
extern char *routine_definition(const Routine *routine);

#pragma GCC visibility pop

static inline Routine *
routine_of(const Frame *frame)
{
	Routine    *last = last_routine_found;

	return likely(last != NULL && last->func == frame->estate->func) ? last : routine_look_up(frame);
}

#endif
