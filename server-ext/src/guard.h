/*
 * guard.h
 *		Runs the debugger's work in a target, leaving the call as it was.
 */
#ifndef PGSTEP_GUARD_H
#define PGSTEP_GUARD_H

#include "frames.h"

#pragma GCC visibility push(hidden)

/* While true, PL/pgSQL runs as if there were no debugger. */
extern bool guard_active;

typedef void (*GuardedWork) (void *arg);

extern ErrorData *guard_run(GuardedWork work, void *arg);
extern bool guard_was_cancelled(const ErrorData *error);
extern void guard_act_as(const Frame *frame);

#pragma GCC visibility pop

#endif
