/*
 * privileges.h
 *		Which sessions and frames a role may debug.
 */
#ifndef PGSTEP_PRIVILEGES_H
#define PGSTEP_PRIVILEGES_H

#include "frames.h"

#pragma GCC visibility push(hidden)

extern bool role_covers(Oid debugger, Oid role);
extern bool may_debug_session(Oid debugger);
extern bool may_debug_frame(Oid debugger, const Frame *frame);

#pragma GCC visibility pop

#endif
