/*
 * profile.h
 *		The debugger's side of a profile: its settings and its ledger.
 */
#ifndef PGSTEP_PROFILE_H
#define PGSTEP_PROFILE_H

#include "registry.h"

#pragma GCC visibility push(hidden)

extern void profile_define_settings(void);
extern void profile_follow_settings(DebuggerSlot *debugger);
extern void profile_discard(void);

#pragma GCC visibility pop

#endif
