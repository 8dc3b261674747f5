/*
 * profilers.c
 *		Which debugger, if any, a target is measured for.
 *
 * A measured target has no bond and no slot in the registry, and sends no
 * message, so there is nothing for it to wait for.
 */
#include "postgres.h"

#include "utils/inval.h"

#include "bond.h"
#include "hooks.h"
#include "meter.h"
#include "privileges.h"
#include "profilers.h"

typedef struct Profiler
{
	DebuggerId	id;
	Oid			role;
	CatchFilter filter;
	dsm_handle	ledger;
	Oid			permitted_session;	/* the session user that it was last found to cover */
	bool		is_full;
	bool		knows_of_rival;
} Profiler;

Oid			profilers_permitted_user = InvalidOid;

static Profiler profilers[MAX_DEBUGGERS];
static int	profiler_count = 0;

/* The one in whose ledger we have a seat. */
static Profiler *chosen = NULL;
static dsm_segment *segment = NULL;

/* Also runs when the backend exits. */
static void
on_detach(dsm_segment *detached, Datum arg)
{
	meter_stop();
	probes_leave_seat();
	segment = NULL;
	chosen = NULL;
	profilers_permitted_user = InvalidOid;
}

void
profilers_forget_privileges(void)
{
	profilers_permitted_user = InvalidOid;
	for (int i = 0; i < profiler_count; i++)
		profilers[i].permitted_session = InvalidOid;
}

/* Takes note of those among the watchers that keep a ledger. */
void
profilers_update(List *found)
{
	dsm_handle	seated = chosen ? chosen->ledger : DSM_HANDLE_INVALID;
	List	   *measuring = NIL;
	ListCell   *cell;

	/* Apart, because it can be cancelled. */
	foreach(cell, found)
	{
		Watcher    *watcher = lfirst(cell);

		if (watcher->ledger != DSM_HANDLE_INVALID && may_debug_session(watcher->role))
			measuring = lappend(measuring, watcher);
	}

	chosen = NULL;
	profiler_count = 0;
	profilers_permitted_user = InvalidOid;
	foreach(cell, measuring)
	{
		Watcher    *watcher = lfirst(cell);

		profilers[profiler_count] = (Profiler) {watcher->id, watcher->role, watcher->filter, watcher->ledger};
		if (watcher->ledger == seated)
			chosen = &profilers[profiler_count];
		profiler_count++;
	}
	list_free(measuring);
	if (chosen == NULL && segment != NULL)
		dsm_detach(segment);
	meter_join_calls();
	hooks_measure(profiler_count > 0);
}

static bool
fits(Profiler *profiler)
{
	if (profiler->is_full || !(bond.launched ? bond.debugger == profiler->id : watchers_fit_session(&profiler->filter)))
		return false;
	if (profiler->permitted_session != GetSessionUserId())
	{
		if (!may_debug_session(profiler->role))
			return false;
		profiler->permitted_session = GetSessionUserId();
	}
	return true;
}

static bool
take_seat(Profiler *profiler)
{
	ProbedPath *root = NULL;

	if (segment != NULL)
		dsm_detach(segment);
	segment = ledger_attach(profiler->id, profiler->ledger);
	if (segment != NULL)
	{
		on_dsm_detach(segment, on_detach, (Datum) 0);
		root = probes_take_seat(dsm_segment_address(segment));
	}
	if (root != NULL)
	{
		meter_start(dsm_segment_address(segment), root);
		chosen = profiler;
	}
	else if (segment != NULL)
		dsm_detach(segment);
	profiler->is_full = root == NULL;
	hooks_measure(true);
	return root != NULL;
}

static void
tell_of_rival(Profiler *profiler)
{
	dsm_segment *other = ledger_attach(profiler->id, profiler->ledger);

	profiler->knows_of_rival = true;
	if (other == NULL)
		return;
	((Ledger *) dsm_segment_address(other))->gaps[GAP_RIVAL] = true;
	dsm_detach(other);
}

/* Call when no call is being measured.  Filters are tested each time, since a pooler changes what they look at. */
bool
profilers_choose(void)
{
	bool		found;

	/* An open transaction would not see a REVOKE until it next takes a lock. */
	if (!bond.launched)
		AcceptInvalidationMessages();

	found = chosen != NULL && fits(chosen);
	for (Profiler *profiler = profilers; profiler < profilers + profiler_count; profiler++)
	{
		if (profiler == chosen || (found && profiler->knows_of_rival) || !fits(profiler))
			continue;
		if (found)
			tell_of_rival(profiler);
		else
			found = take_seat(profiler);
	}
	return found;
}

bool
profilers_permit(const Frame *frame)
{
	if (!may_debug_frame(chosen->role, frame))
		return false;
	profilers_permitted_user = frame->user;
	return true;
}
