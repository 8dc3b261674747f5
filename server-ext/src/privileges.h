/*
 * privileges.h
 *		Which sessions and frames a role may debug.
 */
#ifndef PGSTEP_PRIVILEGES_H
#define PGSTEP_PRIVILEGES_H

#include "frames.h"

extern bool role_covers(Oid debugger, Oid role);
extern bool may_debug_session(Oid debugger);
extern bool may_debug_frame(Oid debugger, const Frame *frame);

#endif
