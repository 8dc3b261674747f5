/*
 * watchlist.h
 *		What one debugger wants to stop at, and how targets get a copy.
 */
#ifndef PGSTEP_WATCHLIST_H
#define PGSTEP_WATCHLIST_H

#include "nodes/pg_list.h"
#include "storage/dsm.h"
#include "utils/jsonb.h"

/* Picks routines by what they are, so it also fits one created later, or in an open transaction. */
typedef struct RoutinePattern
{
	char	   *name;			/* NULL is a DO block */
	char	   *schema;			/* NULL fits any */
	int			argument_count; /* -1 fits any */
	Oid		   *argument_types;
	char	   *body_hash;		/* NULL fits any */
} RoutinePattern;

typedef struct Breakpoint
{
	int			id;
	RoutinePattern routine;
	int			line;			/* 0 is the first statement */
} Breakpoint;

typedef struct Watchlist
{
	List	   *breakpoints;
} Watchlist;

#pragma GCC visibility push(hidden)

extern List *watchlist_parse_breakpoints(Jsonb *breakpoints);
extern dsm_segment *watchlist_publish(Jsonb *breakpoints);
extern Jsonb *watchlist_breakpoints(dsm_segment *segment);
extern Watchlist *watchlist_load(dsm_handle handle);

#pragma GCC visibility pop

#endif
