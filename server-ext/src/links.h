/*
 * links.h
 *		The debugger's ends of its targets' channels.
 */
#ifndef PGSTEP_LINKS_H
#define PGSTEP_LINKS_H

#include "nodes/pg_list.h"

#include "protocol.h"
#include "registry.h"

#pragma GCC visibility push(hidden)

extern List *links_await_events(DebuggerSlot *debugger, int timeout_ms);
extern void links_resume(DebuggerSlot *debugger, int pid, Command *command);
extern char *links_ask(DebuggerSlot *debugger, int pid, Command *command, int timeout_ms);
extern void links_close_all(void);

#pragma GCC visibility pop

#endif
