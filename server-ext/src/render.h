/*
 * render.h
 *		Describes a value in JSON.
 */
#ifndef PGSTEP_RENDER_H
#define PGSTEP_RENDER_H

#include "lib/stringinfo.h"

#include "protocol.h"
#include "value.h"

#pragma GCC visibility push(hidden)

extern void render_members(StringInfo out, const ValueTree *value, ValuePath *path, bool with_preview);
extern void render_children(StringInfo out, const char *key, const ValueTree *value, ValuePath *path,
							int start, int count, bool with_preview);

#pragma GCC visibility pop

#endif
