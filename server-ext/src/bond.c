/*
 * bond.c
 *		A target's tie to the one debugger that has it.
 */
#include "postgres.h"

#include "fmgr.h"
#include "miscadmin.h"
#include "storage/ipc.h"
#include "utils/timestamp.h"

#include "bond.h"
#include "privileges.h"
#include "report.h"
#include "stopwatch.h"

PG_FUNCTION_INFO_V1(pgstep_enlist);

#define DEFAULT_MAX_PAUSE_SECONDS 600
#define PAUSE_WARNING_SECONDS 60

Bond		bond;

/* Needs the registry's lock.  NULL once the debugger has gone. */
TargetSlot *
bond_slot(void)
{
	return registry_find_target(bond.debugger, MyProcPid);
}

static bool
is_intact(void)
{
	bool		intact;

	registry_lock(LW_SHARED);
	intact = bond_slot() != NULL;
	registry_unlock();
	return intact;
}

/* Waits a little.  Returns false instead if the debugger has gone, or the given time since "start" has passed. */
static bool
await_debugger(TimestampTz start, int64 patience_ms)
{
	if (!is_intact() || (patience_ms > 0 && GetCurrentTimestamp() >= TimestampTzPlusMilliseconds(start, patience_ms)))
		return false;
	channel_wait(WAITER_TARGET, -1);
	return true;
}

static int64
max_pause_ms(void)
{
	return bond.max_pause_seconds * INT64CONST(1000);
}

void
bond_close_channel(void)
{
	Channel    *channel = bond.channel;

	bond.channel = NULL;
	if (channel != NULL)
		channel_close(channel);
}

/* Raises no error, so it may run during an abort. */
void
bond_release(void)
{
	TargetSlot *slot;

	if (bond.debugger == 0)
		return;

	registry_lock(LW_EXCLUSIVE);
	slot = bond_slot();
	if (slot != NULL)
		slot->debugger = 0;
	registry_unlock();

	bond_close_channel();
	bond = (Bond) {0};
}

static void
release_at_exit(int code, Datum arg)
{
	bond_release();
}

static void
prepare_for_exit(void)
{
	static bool prepared = false;

	if (!prepared)
		before_shmem_exit(release_at_exit, 0);
	prepared = true;
}

/* Needs the registry's lock. */
static bool
tie(DebuggerSlot *debugger, bool launched)
{
	int			seconds = debugger->max_pause_seconds;

	if (registry_add_target(debugger->id, launched) == NULL)
		return false;
	bond = (Bond) {debugger->id, debugger->role, launched, seconds >= 0 ? seconds : launched ? 0 : DEFAULT_MAX_PAUSE_SECONDS};
	return true;
}

/*
 * Gives this backend to a debugger for the rest of the call, if it does not
 * have it yet.  Fails if it is to be held, and the debugger has as many
 * sessions as it asked for.  Any number may send log messages.
 */
bool
bond_claim(DebuggerId id, bool to_hold)
{
	DebuggerSlot *debugger;
	TargetSlot *own;
	bool		claimed;

	Assert(bond.debugger == 0 || bond.debugger == id);
	prepare_for_exit();

	registry_lock(LW_EXCLUSIVE);
	debugger = registry_find_debugger(id);
	own = bond_slot();
	claimed = debugger != NULL &&
		(!to_hold || (own != NULL && own->may_be_held) || registry_count_holdable(id) < debugger->filter.max_sessions) &&
		(own != NULL || tie(debugger, false));
	if (claimed && to_hold)
	{
		bond_slot()->may_be_held = true;
		if (debugger->pause_pid == MyProcPid)
			debugger->pause_pid = 0;
	}
	registry_unlock();
	return claimed;
}

/* Waits until the debugger has joined, since what is sent would be lost if we closed the channel before that. */
static bool
open_channel(TimestampTz start)
{
	bool		offered = false;
	bool		joined = false;

	bond.channel = channel_create();
	if (bond.channel == NULL)
		return false;

	do
	{
		TargetSlot *slot;

		registry_lock(LW_EXCLUSIVE);
		slot = bond_slot();
		if (slot != NULL && !offered)
		{
			slot->offered_channel = channel_handle(bond.channel);
			SetLatch(registry_find_debugger(bond.debugger)->latch);
			offered = true;
		}
		else if (slot != NULL)
			joined = slot->offered_channel == DSM_HANDLE_INVALID;
		registry_unlock();
	} while (!joined && await_debugger(start, max_pause_ms()));
	return joined;
}

static bool
deliver(const Message *message, Size size)
{
	TimestampTz start = GetCurrentTimestamp();
	shm_mq_result result;

	if (bond.channel == NULL && !open_channel(start))
		return false;
	do
		result = channel_send(bond.channel, message, size);
	while (result == SHM_MQ_WOULD_BLOCK && await_debugger(start, max_pause_ms()));
	return result == SHM_MQ_SUCCESS;
}

bool
bond_send(MessageKind kind, const Command *answering, int sqlerrcode, const char *text, Size size)
{
	Size		total = offsetof(Message, text) + size + 1;
	Message    *message = palloc(total);
	volatile bool sent = false;

	message->kind = kind;
	message->sequence = answering ? answering->sequence : 0;
	message->sqlerrcode = sqlerrcode;
	memcpy(message->text, text, size);
	message->text[size] = '\0';

	stopwatch_pause();
	PG_TRY();
	{
		sent = deliver(message, total);
	}
	PG_FINALLY();
	{
		stopwatch_resume();

		/* It may hold half a message. */
		if (!sent)
			bond_close_channel();
	}
	PG_END_TRY();
	pfree(message);
	return sent;
}

bool
bond_send_event(StringInfo json)
{
	return bond_send(MESSAGE_EVENT, NULL, 0, json->data, json->len);
}

static shm_mq_result
receive_until(TimestampTz start, int64 patience_ms, Command **command)
{
	shm_mq_result result;
	Size		size;

	do
		result = channel_receive(bond.channel, (void **) command, &size);
	while (result == SHM_MQ_WOULD_BLOCK && await_debugger(start, patience_ms));

	/* It lies in the channel, which may close while the command runs. */
	if (result == SHM_MQ_SUCCESS)
		*command = memcpy(palloc(size), *command, size);
	return result;
}

static bool
warn_of_expiry(int64 left_ms)
{
	StringInfoData event;

	initStringInfo(&event);
	report_expiry(&event, (left_ms + 999) / 1000);
	return is_intact() && bond_send_event(&event);
}

/* The command is in the current memory context. */
Command *
bond_receive(void)
{
	TimestampTz start = GetCurrentTimestamp();
	int64		notice_ms = Min(max_pause_ms() / 2, PAUSE_WARNING_SECONDS * 1000);
	Command    *command;
	shm_mq_result result = receive_until(start, max_pause_ms() - notice_ms, &command);

	if (result == SHM_MQ_WOULD_BLOCK && warn_of_expiry(notice_ms))
	{
		result = receive_until(start, max_pause_ms(), &command);
		if (result == SHM_MQ_WOULD_BLOCK)
			(void) warn_of_expiry(0);
	}
	return result == SHM_MQ_SUCCESS ? command : NULL;
}

/* Puts this backend under a debugger, until either of them ends. */
Datum
pgstep_enlist(PG_FUNCTION_ARGS)
{
	int			pid = PG_GETARG_INT32(0);
	DebuggerSlot *slot;
	Bond		wanted = {0};
	bool		added;

	registry_lock(LW_SHARED);
	slot = registry_find_debugger_by_pid(pid);
	if (slot != NULL && pid != MyProcPid)
	{
		wanted.debugger = slot->id;
		wanted.role = slot->role;
	}
	registry_unlock();

	/* Another role's debugger is not to be handed targets that it never asked for. */
	if (wanted.debugger == 0 || !role_covers(GetUserId(), wanted.role) || !may_debug_session(wanted.role))
		ereport(ERROR,
				(errcode(ERRCODE_UNDEFINED_OBJECT),
				 errmsg("process %d is not a debugger that may debug this session", pid),
				 errhint("Call pgstep_open() in another session of the same role and database, and pass its result.")));
	if (top_frame != NULL || (bond.debugger != 0 && is_intact()))
		ereport(ERROR,
				(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				 errmsg("this session already has a debugger, or is running PL/pgSQL")));

	bond_release();
	prepare_for_exit();

	registry_lock(LW_EXCLUSIVE);
	slot = registry_find_debugger(wanted.debugger);
	added = slot != NULL && tie(slot, true);
	registry_announce_change();
	registry_unlock();

	if (!added)
		ereport(ERROR,
				(errcode(ERRCODE_CONFIGURATION_LIMIT_EXCEEDED),
				 errmsg("could not join debugger %d", pid),
				 errdetail("It has ended, or %d sessions are being debugged already.", MAX_TARGETS)));
	PG_RETURN_INT32(MyProcPid);
}
