/*
 * guard.h
 *		Runs the debugger's work in a target, leaving the call as it was.
 */
#ifndef PGSTEP_GUARD_H
#define PGSTEP_GUARD_H

#include "frames.h"

typedef enum GuardMode
{
	GUARD_LOOK,					/* read-only, rolled back, and silent */
	GUARD_COMPUTE,				/* the same for work that has nothing to roll back, and quicker */
	GUARD_READ_ALOUD,			/* as GUARD_LOOK, with notices sent to the debugger */
	GUARD_CHANGE,				/* writes are kept, and notices sent to the debugger */
} GuardMode;

typedef void (*GuardedWork) (void *arg);

#pragma GCC visibility push(hidden)

/* While true, PL/pgSQL runs as if there were no debugger. */
extern bool guard_active;

extern ErrorData *guard_run(GuardMode mode, GuardedWork work, void *arg);
extern ErrorData *guard_run_unattended(GuardMode mode, GuardedWork work, void *arg);
extern bool guard_keeps_changes(void);
extern bool guard_was_cancelled(const ErrorData *error);
extern void guard_act_as(const Frame *frame);

#pragma GCC visibility pop

#endif
