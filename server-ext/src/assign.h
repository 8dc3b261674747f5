/*
 * assign.h
 *		Changes a variable, or a part of one.  Only under guard_run().
 */
#ifndef PGSTEP_ASSIGN_H
#define PGSTEP_ASSIGN_H

#include "frames.h"
#include "protocol.h"

#pragma GCC visibility push(hidden)

extern void assign_expression(const Frame *frame, const ValuePath *path, const char *expression);

#pragma GCC visibility pop

#endif
