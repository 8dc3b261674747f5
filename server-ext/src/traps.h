/*
 * traps.h
 *		Breakpoints, placed on the statements of compiled routines.
 */
#ifndef PGSTEP_TRAPS_H
#define PGSTEP_TRAPS_H

#include "watchers.h"

#pragma GCC visibility push(hidden)

extern void traps_arm(Frame *frame);
extern List *traps_sprung(Frame *frame, PLpgSQL_stmt *statement);

#pragma GCC visibility pop

#endif
