/*
 * bond.c
 *		A target's tie to the one debugger that has it.
 */
#include "postgres.h"

#include "fmgr.h"
#include "miscadmin.h"
#include "storage/ipc.h"

#include "bond.h"
#include "privileges.h"

PG_FUNCTION_INFO_V1(pgstep_enlist);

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

/* Waits until the debugger has joined, since what is sent would be lost if we closed the channel before that. */
static bool
open_channel(void)
{
	TargetSlot *slot;
	bool		offered = false;

	bond.channel = channel_create();
	if (bond.channel == NULL)
		return false;

	for (;;)
	{
		bool		joined = false;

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

		if (slot == NULL || joined)
			return joined;
		channel_wait(WAITER_TARGET, -1);
	}
}

/* After an error in here the channel may hold half a message, and must be closed. */
bool
bond_send(MessageKind kind, const Command *answering, int sqlerrcode, const char *text, Size size)
{
	Size		total = offsetof(Message, text) + size + 1;
	Message    *message;
	shm_mq_result result;

	if (bond.channel == NULL && !open_channel())
		return false;

	message = palloc(total);
	message->kind = kind;
	message->sequence = answering ? answering->sequence : 0;
	message->sqlerrcode = sqlerrcode;
	memcpy(message->text, text, size);
	message->text[size] = '\0';

	while ((result = channel_send(bond.channel, message, total)) == SHM_MQ_WOULD_BLOCK && is_intact())
		channel_wait(WAITER_TARGET, -1);
	pfree(message);
	return result == SHM_MQ_SUCCESS;
}

/* The command lasts until the next call. */
Command *
bond_receive(void)
{
	void	   *command;
	Size		size;
	shm_mq_result result;

	while ((result = channel_receive(bond.channel, &command, &size)) == SHM_MQ_WOULD_BLOCK && is_intact())
		channel_wait(WAITER_TARGET, -1);
	return result == SHM_MQ_SUCCESS ? command : NULL;
}

/* Puts this backend under a debugger, until either of them ends. */
Datum
pgstep_enlist(PG_FUNCTION_ARGS)
{
	int			pid = PG_GETARG_INT32(0);
	DebuggerSlot *slot;
	Bond		wanted = {.launched = true};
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
	added = registry_find_debugger(wanted.debugger) != NULL && registry_add_target(wanted.debugger, true) != NULL;
	if (added)
	{
		bond = wanted;
		registry_announce_change();
	}
	registry_unlock();

	if (!added)
		ereport(ERROR,
				(errcode(ERRCODE_CONFIGURATION_LIMIT_EXCEEDED),
				 errmsg("could not join debugger %d", pid),
				 errdetail("It has ended, or %d sessions are being debugged already.", MAX_TARGETS)));
	PG_RETURN_INT32(MyProcPid);
}
