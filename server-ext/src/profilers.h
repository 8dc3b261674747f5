/*
 * profilers.h
 *		Which debugger, if any, a target is measured for.
 */
#ifndef PGSTEP_PROFILERS_H
#define PGSTEP_PROFILERS_H

#include "watchers.h"

#pragma GCC visibility push(hidden)

/* Frames of this user need no profilers_permit(). */
extern Oid	profilers_permitted_user;

extern void profilers_update(List *found);
extern bool profilers_choose(void);
extern bool profilers_permit(const Frame *frame);
extern void profilers_forget_privileges(void);

#pragma GCC visibility pop

#endif
