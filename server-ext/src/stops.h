/*
 * stops.h
 *		Decides, inside the target, where it stops.
 */
#ifndef PGSTEP_STOPS_H
#define PGSTEP_STOPS_H

#include "frames.h"
#include "registry.h"
#include "report.h"

#pragma GCC visibility push(hidden)

/* While the registry's generation equals this, only marked statements matter. */
extern uint32 stops_quiet_generation;

extern void stops_forget_watchers(void);
extern void stops_enter_frame(Frame *frame);
extern void stops_leave_frame(Frame *frame);
extern void stops_reach_statement(Frame *frame, PLpgSQL_stmt *statement);
extern bool stops_want_error(Stop *stop, const ErrorData *error);
extern void stops_hold_at_error(Stop *stop, const ErrorData *error);

#pragma GCC visibility pop

#endif
