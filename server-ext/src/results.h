/*
 * results.h
 *		Values that are no variables, kept until the stop ends so that they can be expanded.
 */
#ifndef PGSTEP_RESULTS_H
#define PGSTEP_RESULTS_H

#include "frames.h"
#include "value.h"

#pragma GCC visibility push(hidden)

/* A path that starts with a negative step leads to one of them. */
extern int	results_keep(const ValueTree *value);
extern ValueTree *results_find(int step);
extern void results_forget(void);

/* Returned values come first: their steps are -1 to -results_returned_count(). */
extern void results_note_return(const Frame *frame);
extern int	results_returned_count(void);

#pragma GCC visibility pop

#endif
