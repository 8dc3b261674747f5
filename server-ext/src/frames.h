/*
 * frames.h
 *		The PL/pgSQL calls that are in progress in this backend.
 */
#ifndef PGSTEP_FRAMES_H
#define PGSTEP_FRAMES_H

#include "plpgsql.h"

typedef struct Frame
{
	PLpgSQL_execstate *estate;
	const bool *marks;			/* by stmtid, those that need a closer look; or NULL */
	struct Frame *caller;
	uint64		serial;			/* a live frame with a lower one is a caller */
	Oid			user;			/* the effective user when it began */
	int			security_context;
	const char *inline_source;	/* a DO block's text */
	List	   *case_subjects;	/* see scope.c */
	MemoryContextCallback on_end;
} Frame;

#pragma GCC visibility push(hidden)

extern Frame *top_frame;

/* If set, it is called when the outermost frame has gone.  That may be during an abort. */
extern void (*frames_emptied_hook) (void);

extern Frame *frames_push(PLpgSQL_execstate *estate);
extern Frame *frames_outermost(void);
extern Frame *frames_at_depth(int depth);
extern int	frame_line(const Frame *frame);

#pragma GCC visibility pop

#endif
