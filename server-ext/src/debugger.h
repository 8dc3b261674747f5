/*
 * debugger.h
 *		The debugger's side: its session and its breakpoints.
 */
#ifndef PGSTEP_DEBUGGER_H
#define PGSTEP_DEBUGGER_H

#include "registry.h"

extern DebuggerSlot *debugger_require(void);

#endif
