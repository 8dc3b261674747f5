/*
 * traps.h
 *		Breakpoints, placed on the statements of compiled routines.
 */
#ifndef PGSTEP_TRAPS_H
#define PGSTEP_TRAPS_H

#include "report.h"

#pragma GCC visibility push(hidden)

extern void traps_arm(Frame *frame);
extern void traps_check(Stop *stop, PLpgSQL_stmt *statement);

#pragma GCC visibility pop

#endif
