/*
 * changes.h
 *		Data breakpoints: notices that a variable, or a part of one, has changed.
 */
#ifndef PGSTEP_CHANGES_H
#define PGSTEP_CHANGES_H

#include "report.h"

#pragma GCC visibility push(hidden)

extern void changes_disarm(void);
extern void changes_arm(void);
extern void changes_accept(void);
extern bool changes_are_watched(void);
extern void changes_check(Stop *stop);

#pragma GCC visibility pop

#endif
