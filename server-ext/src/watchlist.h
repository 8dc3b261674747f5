/*
 * watchlist.h
 *		What one debugger wants to stop at, and how targets get a copy.
 */
#ifndef PGSTEP_WATCHLIST_H
#define PGSTEP_WATCHLIST_H

#include "nodes/pg_list.h"
#include "storage/dsm.h"
#include "utils/jsonb.h"

#include "protocol.h"

/* Picks routines by what they are, so it also fits one created later, or in an open transaction. */
typedef struct RoutinePattern
{
	char	   *name;			/* NULL is a DO block */
	char	   *schema;			/* NULL fits any */
	int			argument_count; /* -1 fits any */
	Oid		   *argument_types;
	char	   *body_hash;		/* NULL fits any */
} RoutinePattern;

typedef enum BreakpointKind
{
	BREAK_AT_STATEMENT,
	BREAK_ON_CHANGE,
	BREAK_ON_ERROR,
} BreakpointKind;

typedef struct Breakpoint
{
	int			id;
	BreakpointKind kind;

	RoutinePattern routine;
	int			line;			/* 0 is the first statement */
	struct
	{
		int			pid;
		uint64		frame;		/* its serial */
		ValuePath  *path;
	}			data;
	struct
	{
		bool		even_if_caught;
		List	   *conditions; /* of SQLSTATEs; NIL is any */
	}			errors;

	char	   *condition;
	struct
	{
		int			from;
		int			to;			/* 0 is no end */
		int			every;		/* 0 if hits are not counted */
	}			hits;
	List	   *log;			/* text, expression, text, and so on */
} Breakpoint;

typedef struct Watchlist
{
	List	   *breakpoints;
	List	   *error_breakpoints;	/* some of the above */
} Watchlist;

#pragma GCC visibility push(hidden)

extern List *watchlist_parse_breakpoints(Jsonb *breakpoints);
extern dsm_segment *watchlist_publish(Jsonb *breakpoints);
extern Jsonb *watchlist_breakpoints(dsm_segment *segment);
extern Watchlist *watchlist_load(dsm_handle handle);

#pragma GCC visibility pop

#endif
