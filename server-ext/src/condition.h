/*
 * condition.h
 *		Tests a breakpoint's condition, quickly enough for a tight loop.
 */
#ifndef PGSTEP_CONDITION_H
#define PGSTEP_CONDITION_H

#include "frames.h"

typedef struct Condition Condition;

#pragma GCC visibility push(hidden)

extern Condition *condition_make(const char *text);
extern bool condition_holds(Condition *condition, const Frame *frame, char **problem);

#pragma GCC visibility pop

#endif
