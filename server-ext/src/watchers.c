/*
 * watchers.c
 *		A target's own copy of the debuggers that may stop or measure it.
 *
 * It is read again when the registry's generation moves, so that running to a
 * breakpoint takes no lock and no message.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/guc.h"
#include "utils/inval.h"
#include "utils/memutils.h"

#include "bond.h"
#include "debugger.h"
#include "privileges.h"
#include "profilers.h"
#include "watchers.h"

List	   *watchers = NIL;
uint64		watchers_epoch = 0;
uint32		watchers_generation = 0;
bool		watchers_catchable = true;

static MemoryContext context = NULL;

/* The debugger that is done with this call, and the serial of the call's outermost frame. */
static DebuggerId dismissed = 0;
static uint64 dismissed_from;

static bool
watches_us(const DebuggerSlot *slot, bool launched)
{
	if (launched)
		return slot->id == bond.debugger;

	/* Parallel workers, autovacuum and other background work have no person waiting for them. */
	return slot->filter.max_sessions > 0 && slot->database == MyDatabaseId && MyBackendType == B_BACKEND &&
		(slot->filter.pid == 0 || slot->filter.pid == MyProcPid);
}

/* Returns the generation that was read. */
static uint32
read_registry(List **found, bool *bonded)
{
	Watcher    *copies = palloc(MAX_DEBUGGERS * sizeof(Watcher));
	int			count = 0;
	uint32		generation;
	TargetSlot *own;

	registry_lock(LW_SHARED);
	generation = pg_atomic_read_u32(&registry->generation);
	own = bond_slot();
	foreach_debugger(slot)
	{
		if (watches_us(slot, own != NULL && own->launched))
			copies[count++] = (Watcher) {
				.id = slot->id,
				.role = slot->role,
				.filter = slot->filter,
				.wants_pause = slot->pause_pid == MyProcPid || (own != NULL && own->debugger == slot->id && own->pause_requested),
				.watchlist_handle = slot->watchlist,
				.ledger = slot->ledger,
			};
	}
	registry_unlock();

	*bonded = own != NULL;
	*found = NIL;
	for (int i = 0; i < count; i++)
	{
		/* A debugger that may never stop us is not to cost us anything. */
		if (role_covers(copies[i].role, GetAuthenticatedUserId()))
			*found = lappend(*found, &copies[i]);
	}
	return generation;
}

/* Returns false if a watchlist was replaced while we read. */
static bool
load_watchlists(List *found)
{
	ListCell   *cell;

	foreach(cell, found)
	{
		Watcher    *watcher = lfirst(cell);

		if ((watcher->watchlist = watchlist_load(watcher->watchlist_handle)) == NULL)
			return false;
	}
	return true;
}

/* A debugger that only measures cannot stop us, and getting ready for a stop would distort its figures. */
static List *
without_onlookers(List *found)
{
	ListCell   *cell;

	foreach(cell, found)
	{
		Watcher    *watcher = lfirst(cell);

		if (watcher->ledger != DSM_HANDLE_INVALID && watcher->id != bond.debugger &&
			watcher->watchlist->breakpoints == NIL && !watcher->wants_pause)
			found = foreach_delete_current(found, cell);
	}
	return found;
}

/* Returns whether this backend's bond, if it has one, still holds. */
bool
watchers_load(void)
{
	MemoryContext old;
	List	   *found;
	uint32		generation;
	bool		bonded;

	if (context == NULL)
		context = AllocSetContextCreate(TopMemoryContext, "pgstep watchers", ALLOCSET_DEFAULT_SIZES);

	watchers = NIL;
	watchers_epoch++;
	for (Frame *frame = top_frame; frame != NULL; frame = frame->caller)
		frame->marks = NULL;

	old = MemoryContextSwitchTo(context);
	do
	{
		CHECK_FOR_INTERRUPTS();
		MemoryContextReset(context);
		generation = read_registry(&found, &bonded);
	} while (!load_watchlists(found));
	MemoryContextSwitchTo(old);

	profilers_update(found);
	watchers = without_onlookers(found);
	watchers_generation = generation;
	return bonded || bond.debugger == 0;
}

/* Keeps a debugger away until the present call ends, so that a loop cannot run into the same forgotten one again. */
void
watchers_dismiss(DebuggerId id)
{
	dismissed = id;
	dismissed_from = frames_outermost()->serial;
}

/* These can change between two calls, as they do behind a pooler, so they are tested at each hit. */
bool
watchers_fit_session(const CatchFilter *filter)
{
	const char *name = NameStr(filter->application_name);

	return watchers_catchable && !debugger_is_open() &&
		(!OidIsValid(filter->user) || filter->user == GetSessionUserId()) &&
		(*name == '\0' || (application_name != NULL && strcmp(name, application_name) == 0));
}

/* A session has one debugger at a time, and the others do not see it. */
bool
watcher_may_stop(const Watcher *watcher, const Frame *frame)
{
	if (bond.debugger != 0 ? bond.debugger != watcher->id : !watchers_fit_session(&watcher->filter))
		return false;
	if (watcher->id == dismissed && frames_outermost()->serial == dismissed_from)
		return false;

	/* An open transaction would not see a REVOKE until it next takes a lock. */
	AcceptInvalidationMessages();
	return may_debug_frame(watcher->role, frame);
}
