/*
 * hold.h
 *		Keeps a target at a stop, and serves its debugger there.
 */
#ifndef PGSTEP_HOLD_H
#define PGSTEP_HOLD_H

#include "protocol.h"
#include "report.h"

#pragma GCC visibility push(hidden)

extern bool hold(const Stop *stop, CommandKind *resume);
extern void hold_check_interrupt(void);

#pragma GCC visibility pop

#endif
