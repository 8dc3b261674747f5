/*
 * watchers.h
 *		A target's own copy of the debuggers that may stop or measure it.
 */
#ifndef PGSTEP_WATCHERS_H
#define PGSTEP_WATCHERS_H

#include "frames.h"
#include "registry.h"
#include "watchlist.h"

typedef struct Watcher
{
	DebuggerId	id;
	Oid			role;
	CatchFilter filter;
	bool		wants_pause;
	dsm_handle	watchlist_handle;
	Watchlist  *watchlist;
	dsm_handle	ledger;			/* DSM_HANDLE_INVALID unless it profiles */
} Watcher;

#pragma GCC visibility push(hidden)

/* Every load frees the last one's Watchers, and moves the epoch. */
extern List *watchers;
extern uint64 watchers_epoch;
extern uint32 watchers_generation;

extern bool watchers_catchable;

extern bool watchers_load(void);
extern bool watchers_fit_session(const CatchFilter *filter);
extern bool watcher_may_stop(const Watcher *watcher, const Frame *frame);
extern void watchers_dismiss(DebuggerId id);

#pragma GCC visibility pop

#endif
