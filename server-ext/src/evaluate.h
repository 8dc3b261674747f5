/*
 * evaluate.h
 *		Runs the debugger's SQL in a paused frame.  Only under guard_run().
 */
#ifndef PGSTEP_EVALUATE_H
#define PGSTEP_EVALUATE_H

#include "frames.h"
#include "value.h"

#pragma GCC visibility push(hidden)

extern ValueTree *evaluate_expression(const Frame *frame, const char *expression);

#pragma GCC visibility pop

#endif
