/*
 * debugger.h
 *		The debugger's side: its session and its breakpoints.
 */
#ifndef PGSTEP_DEBUGGER_H
#define PGSTEP_DEBUGGER_H

#include "registry.h"

#pragma GCC visibility push(hidden)

extern DebuggerSlot *debugger_require(void);
extern bool debugger_is_open(void);
extern void debugger_close(void);

#pragma GCC visibility pop

#endif
