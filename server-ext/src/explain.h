/*
 * explain.h
 *		The query that a frame is about to run, and its plan.  Only under guard_run().
 */
#ifndef PGSTEP_EXPLAIN_H
#define PGSTEP_EXPLAIN_H

#include "lib/stringinfo.h"

#include "frames.h"

#pragma GCC visibility push(hidden)

extern void explain_statement(StringInfo out, const Frame *frame, int line, bool with_plan);

#pragma GCC visibility pop

#endif
