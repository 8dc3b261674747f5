/*
 * hits.h
 *		What happens when a breakpoint is reached: its condition, hit count and log message.
 */
#ifndef PGSTEP_HITS_H
#define PGSTEP_HITS_H

#include "condition.h"
#include "report.h"
#include "watchers.h"

#pragma GCC visibility push(hidden)

extern void hit_breakpoint(Stop *stop, const Watcher *watcher, const Breakpoint *breakpoint, Condition *condition);

#pragma GCC visibility pop

#endif
