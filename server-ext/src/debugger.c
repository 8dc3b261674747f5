/*
 * debugger.c
 *		The debugger's side: its session and its breakpoints.
 *
 * A debugger is its backend.  There is no handle that another session could
 * pass off as its own, and the debugger ends when the backend does.  None of
 * this is transactional.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_proc.h"
#include "commands/proclang.h"
#include "miscadmin.h"
#include "storage/ipc.h"
#include "storage/proc.h"
#include "storage/procarray.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/regproc.h"
#include "utils/syscache.h"

#include "debugger.h"
#include "json_writer.h"
#include "links.h"
#include "privileges.h"
#include "profile.h"
#include "watchlist.h"

PG_FUNCTION_INFO_V1(pgstep_open);
PG_FUNCTION_INFO_V1(pgstep_listen);
PG_FUNCTION_INFO_V1(pgstep_close);
PG_FUNCTION_INFO_V1(pgstep_set_breakpoint);
PG_FUNCTION_INFO_V1(pgstep_set_breakpoints);
PG_FUNCTION_INFO_V1(pgstep_pause);
PG_FUNCTION_INFO_V1(pgstep_wake);

/* Only this backend frees it, so what only it writes may be read without the lock. */
static DebuggerSlot *own_slot = NULL;
static dsm_segment *published = NULL;

bool
debugger_is_open(void)
{
	return own_slot != NULL;
}

DebuggerSlot *
debugger_require(void)
{
	if (own_slot == NULL)
		ereport(ERROR,
				(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				 errmsg("this session is not a debugger"),
				 errhint("Call pgstep_open() first.")));

	/* Targets show what the opening role may see. */
	if (own_slot->role != GetUserId())
		ereport(ERROR,
				(errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
				 errmsg("this session's debugger was opened by another role"),
				 errhint("Return to that role, or call pgstep_close() and pgstep_open().")));
	return own_slot;
}

void
debugger_close(void)
{
	if (own_slot == NULL)
		return;

	registry_lock(LW_EXCLUSIVE);
	registry_remove_debugger(own_slot);
	registry_unlock();
	own_slot = NULL;

	links_close_all();
	dsm_detach(published);
	published = NULL;
}

static void
close_at_exit(int code, Datum arg)
{
	debugger_close();
}

static Jsonb *
parse_jsonb(const char *text)
{
	return DatumGetJsonbP(DirectFunctionCall1(jsonb_in, CStringGetDatum(text)));
}

Datum
pgstep_open(PG_FUNCTION_ARGS)
{
	static bool exit_prepared = false;
	int			max_pause_seconds = PG_ARGISNULL(0) ? -1 : Max(PG_GETARG_INT32(0), 0);
	dsm_segment *segment;

	if (own_slot != NULL)
	{
		profile_follow_settings(debugger_require());
		PG_RETURN_INT32(MyProcPid);
	}

	if (!exit_prepared)
		before_shmem_exit(close_at_exit, 0);
	exit_prepared = true;

	segment = watchlist_publish(parse_jsonb("[]"));
	registry_lock(LW_EXCLUSIVE);
	own_slot = registry_add_debugger(GetUserId());
	if (own_slot != NULL)
	{
		own_slot->watchlist = dsm_segment_handle(segment);
		own_slot->max_pause_seconds = max_pause_seconds;
	}
	registry_unlock();

	if (own_slot == NULL)
	{
		dsm_detach(segment);
		ereport(ERROR,
				(errcode(ERRCODE_CONFIGURATION_LIMIT_EXCEEDED),
				 errmsg("this server has %d debuggers already", MAX_DEBUGGERS),
				 errhint("End one of them.")));
	}
	published = segment;
	profile_follow_settings(own_slot);
	PG_RETURN_INT32(MyProcPid);
}

static void
refuse_to_listen(Oid role)
{
	ereport(ERROR,
			(errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
			 errmsg("permission denied to debug the sessions of role \"%s\"", GetUserNameFromId(role, false)),
			 superuser_arg(role) ? errhint("Only a superuser may debug a superuser's sessions.") :
			 errhint("Connect as that role, or have it granted: GRANT %s TO %s;",
					 quote_identifier(GetUserNameFromId(role, false)),
					 quote_identifier(GetUserNameFromId(GetUserId(), false)))));
}

/* Only for the sake of a clear error.  It is the target that enforces privileges. */
static void
check_filter(const CatchFilter *filter)
{
	PGPROC	   *proc = BackendPidGetProc(filter->pid);
	Oid			role = proc ? proc->roleId : InvalidOid;

	if (filter->max_sessions < 1 || filter->max_sessions > MAX_TARGETS)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("the number of sessions to hold at once must be between 1 and %d", MAX_TARGETS)));
	if (filter->pid != 0 && (!OidIsValid(role) || proc->databaseId != MyDatabaseId))
		ereport(ERROR,
				(errcode(ERRCODE_UNDEFINED_OBJECT),
				 errmsg("process %d is not a session of this database", filter->pid),
				 errhint("Find the session's pid in pg_stat_activity.")));
	if (OidIsValid(role) && !role_covers(GetUserId(), role))
		refuse_to_listen(role);
	if (OidIsValid(filter->user) && !role_covers(GetUserId(), filter->user))
		refuse_to_listen(filter->user);
}

/* Makes the breakpoints global. */
Datum
pgstep_listen(PG_FUNCTION_ARGS)
{
	CatchFilter filter = {
		.pid = PG_ARGISNULL(0) ? 0 : PG_GETARG_INT32(0),
		.user = PG_ARGISNULL(1) ? InvalidOid : get_role_oid(text_to_cstring(PG_GETARG_TEXT_PP(1)), false),
		.max_sessions = PG_ARGISNULL(3) ? 1 : PG_GETARG_INT32(3),
	};

	debugger_require();
	if (!PG_ARGISNULL(2))
		namestrcpy(&filter.application_name, text_to_cstring(PG_GETARG_TEXT_PP(2)));
	check_filter(&filter);

	registry_lock(LW_EXCLUSIVE);
	own_slot->filter = filter;
	own_slot->pause_pid = 0;
	registry_announce_change();
	registry_unlock();
	PG_RETURN_VOID();
}

Datum
pgstep_close(PG_FUNCTION_ARGS)
{
	debugger_close();
	PG_RETURN_VOID();
}

/* Fills in a counter for each breakpoint that counts its hits, and returns how many. */
static int
make_counters(List *breakpoints, HitCounter *counters)
{
	int			count = 0;
	ListCell   *cell;

	foreach(cell, breakpoints)
	{
		Breakpoint *breakpoint = lfirst(cell);

		if (breakpoint->hits.every == 0)
			continue;
		if (count == MAX_HIT_COUNTERS)
			ereport(ERROR,
					(errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
					 errmsg("at most %d breakpoints can have a hit count", MAX_HIT_COUNTERS)));
		counters[count++] = (HitCounter) {breakpoint->id, 0};
	}
	return count;
}

static void
publish(Jsonb *breakpoints)
{
	dsm_segment *old = published;
	HitCounter	counters[MAX_HIT_COUNTERS];
	int			count = make_counters(watchlist_parse_breakpoints(breakpoints), counters);

	published = watchlist_publish(breakpoints);
	registry_lock(LW_EXCLUSIVE);
	for (int i = 0; i < count; i++)
	{
		for (int earlier = 0; earlier < own_slot->counter_count; earlier++)
		{
			if (own_slot->counters[earlier].breakpoint == counters[i].breakpoint)
				counters[i] = own_slot->counters[earlier];
		}
	}
	memcpy(own_slot->counters, counters, count * sizeof(HitCounter));
	own_slot->counter_count = count;
	own_slot->watchlist = dsm_segment_handle(published);
	registry_announce_change();
	registry_unlock();
	dsm_detach(old);
}

Datum
pgstep_set_breakpoints(PG_FUNCTION_ARGS)
{
	debugger_require();
	publish(PG_GETARG_JSONB_P(0));
	PG_RETURN_VOID();
}

static void
write_pattern(StringInfo out, Oid routine)
{
	HeapTuple	tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(routine));
	Form_pg_proc form = HeapTupleIsValid(tuple) ? (Form_pg_proc) GETSTRUCT(tuple) : NULL;

	if (form == NULL || form->prolang != get_language_oid("plpgsql", false))
		ereport(ERROR,
				(errcode(ERRCODE_WRONG_OBJECT_TYPE),
				 errmsg("%s is not a PL/pgSQL routine", format_procedure(routine))));

	write_open(out, "routine", '{');
	write_string(out, "name", NameStr(form->proname));
	write_string(out, "schema", get_namespace_name(form->pronamespace));
	write_open(out, "argumentTypes", '[');
	for (int i = 0; i < form->pronargs; i++)
		write_integer(out, NULL, form->proargtypes.values[i]);
	write_close(out, ']');
	write_close(out, '}');
	ReleaseSysCache(tuple);
}

/* Adds one breakpoint, for people at a psql prompt. */
Datum
pgstep_set_breakpoint(PG_FUNCTION_ARGS)
{
	Jsonb	   *current;
	StringInfoData added;
	ListCell   *cell;
	int			id = 1;

	debugger_require();
	current = watchlist_breakpoints(published);
	foreach(cell, watchlist_parse_breakpoints(current))
		id = Max(id, ((Breakpoint *) lfirst(cell))->id + 1);

	initStringInfo(&added);
	write_open(&added, NULL, '{');
	write_integer(&added, "id", id);
	write_pattern(&added, PG_GETARG_OID(0));
	write_integer(&added, "line", PG_GETARG_INT32(1));
	write_close(&added, '}');

	publish(DatumGetJsonbP(DirectFunctionCall2(jsonb_concat, JsonbPGetDatum(current),
											   JsonbPGetDatum(parse_jsonb(added.data)))));
	PG_RETURN_INT32(id);
}

Datum
pgstep_pause(PG_FUNCTION_ARGS)
{
	DebuggerSlot *debugger = debugger_require();
	int			pid = PG_GETARG_INT32(0);
	bool		listens_for_it = pid != 0 && debugger->filter.pid == pid;
	TargetSlot *target;

	registry_lock(LW_EXCLUSIVE);
	target = registry_find_target(debugger->id, pid);
	if (target != NULL)
		target->pause_requested = true;
	else if (listens_for_it)
		debugger->pause_pid = pid;
	registry_announce_change();
	registry_unlock();

	if (target == NULL && !listens_for_it)
		ereport(ERROR,
				(errcode(ERRCODE_UNDEFINED_OBJECT),
				 errmsg("process %d is not a target of this debugger", pid)));
	PG_RETURN_VOID();
}

/* Ends the debugger's current or next wait, so that its client can send another command. */
Datum
pgstep_wake(PG_FUNCTION_ARGS)
{
	int			pid = PG_GETARG_INT32(0);
	DebuggerSlot *slot;
	bool		permitted;

	registry_lock(LW_EXCLUSIVE);
	slot = registry_find_debugger_by_pid(pid);
	permitted = slot != NULL && slot->role == GetUserId();
	if (permitted)
	{
		if (PG_GETARG_BOOL(1))
			slot->cancelling = true;
		else
			slot->woken = true;
		SetLatch(slot->latch);
	}
	registry_unlock();

	if (!permitted)
		ereport(ERROR,
				(errcode(ERRCODE_UNDEFINED_OBJECT),
				 errmsg("process %d is not a debugger of this role and database", pid)));
	PG_RETURN_VOID();
}
