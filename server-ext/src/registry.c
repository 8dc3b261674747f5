/*
 * registry.c
 *		Who debugs whom: the one structure in shared memory.
 *
 * It is small enough to come out of the spare shared memory of a running
 * server, so the library needs no preloading.  Whatever varies in size lives
 * in DSM segments that the slots name.
 *
 * Locking: one LWLock guards every field but "generation".  Nobody waits,
 * raises an error or takes another lock while holding it.  A backend clears
 * its slots under the lock before it exits, so a pid or latch that is read
 * under the lock belongs to a live backend.
 *
 * "generation" is read without the lock before every PL/pgSQL statement.  It
 * moves whenever targets should look at the registry again, and is always
 * odd, so that a backend's copy of zero forces such a look.
 *
 * A target slot may be freed by its target or by its debugger.  Nobody keeps
 * a pointer to one after releasing the lock.
 */
#include "postgres.h"

#include <signal.h>

#include "miscadmin.h"
#include "storage/proc.h"
#include "storage/procarray.h"

#include "compat.h"
#include "registry.h"

Registry   *registry = NULL;

static shmem_startup_hook_type previous_startup_hook;

static void
attach(void)
{
	bool		found;

	LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);

	/* A newer library with another layout fails here on the size, and never misreads. */
	registry = ShmemInitStruct("pgstep registry", sizeof(Registry), &found);
	if (!found)
	{
		memset(registry, 0, sizeof(Registry));
		pg_atomic_init_u32(&registry->generation, 1);
		LWLockInitialize(&registry->lock, LWLockNewTrancheId());
	}
	LWLockRelease(AddinShmemInitLock);
	LWLockRegisterTranche(registry->lock.tranche, "pgstep");
}

static void
on_shmem_startup(void)
{
	if (previous_startup_hook)
		previous_startup_hook();
	attach();
	registry->loaded_everywhere = true;
}

static void
set_loaded(int code, Datum loaded)
{
	int			number = MyProc - ProcGlobal->allProcs;

	if (number >= MAX_TRACKED_BACKENDS)
		return;

	registry_lock(LW_EXCLUSIVE);
	if (DatumGetBool(loaded))
		registry->loaded[number / 8] |= 1 << (number % 8);
	else
		registry->loaded[number / 8] &= ~(1 << (number % 8));
	registry_unlock();
}

/* Only a backend that has loaded the library can be caught.  Takes the lock itself. */
bool
registry_is_loaded_in(int pid)
{
	PGPROC	   *proc = BackendPidGetProc(pid);
	int			number;
	bool		loaded;

	if (proc == NULL)
		return false;
	number = proc - ProcGlobal->allProcs;
	registry_lock(LW_SHARED);
	loaded = registry->loaded_everywhere || number >= MAX_TRACKED_BACKENDS ||
		(registry->loaded[number / 8] & (1 << (number % 8))) != 0;
	registry_unlock();
	return loaded;
}

#ifdef HAVE_SHMEM_REQUEST_HOOK
static shmem_request_hook_type previous_request_hook;

static void
on_shmem_request(void)
{
	if (previous_request_hook)
		previous_request_hook();
	RequestAddinShmemSpace(sizeof(Registry));
}
#endif

void
registry_init(void)
{
	if (!process_shared_preload_libraries_in_progress)
	{
		attach();
		set_loaded(0, BoolGetDatum(true));
		before_shmem_exit(set_loaded, BoolGetDatum(false));
		return;
	}

#ifdef HAVE_SHMEM_REQUEST_HOOK
	previous_request_hook = shmem_request_hook;
	shmem_request_hook = on_shmem_request;
#else
	RequestAddinShmemSpace(sizeof(Registry));
#endif
	previous_startup_hook = shmem_startup_hook;
	shmem_startup_hook = on_shmem_startup;
}

void
registry_announce_change(void)
{
	pg_atomic_fetch_add_u32(&registry->generation, 2);
}

DebuggerSlot *
registry_find_debugger(DebuggerId id)
{
	foreach_debugger(slot)
	{
		if (slot->id == id)
			return slot;
	}
	return NULL;
}

DebuggerSlot *
registry_find_debugger_by_pid(int pid)
{
	foreach_debugger(slot)
	{
		if (slot->pid == pid && slot->database == MyDatabaseId)
			return slot;
	}
	return NULL;
}

TargetSlot *
registry_find_target(DebuggerId debugger, int pid)
{
	foreach_target_of(slot, debugger)
	{
		if (slot->pid == pid)
			return slot;
	}
	return NULL;
}

/* Gives this backend a debugger slot, or returns NULL if none is free. */
DebuggerSlot *
registry_add_debugger(Oid role)
{
	for (int i = 0; i < MAX_DEBUGGERS; i++)
	{
		DebuggerSlot *slot = &registry->debuggers[i];

		if (slot->id != 0)
			continue;
		*slot = (DebuggerSlot) {
			.id = ++registry->last_id,
			.pid = MyProcPid,
			.latch = MyLatch,
			.database = MyDatabaseId,
			.role = role,
		};
		return slot;
	}
	return NULL;
}

/* Gives this backend a target slot, or returns NULL if none is free. */
TargetSlot *
registry_add_target(DebuggerId debugger, bool launched)
{
	for (int i = 0; i < MAX_TARGETS; i++)
	{
		TargetSlot *slot = &registry->targets[i];

		if (slot->debugger != 0)
			continue;
		*slot = (TargetSlot) {
			.debugger = debugger,
			.pid = MyProcPid,
			.latch = MyLatch,
			.launched = launched,
			.may_be_held = launched,
		};
		return slot;
	}
	return NULL;
}

int
registry_count_holdable(DebuggerId debugger)
{
	int			count = 0;

	foreach_target_of(slot, debugger)
		count += slot->may_be_held;
	return count;
}

/*
 * The signal goes out under the lock, so that it cannot arrive after the
 * evaluation has ended.  It goes out last, so that a handler that swallows it
 * finds the change at its very next statement.
 */
void
registry_interrupt_evaluation(TargetSlot *target)
{
	if (!target->evaluating)
		return;
	target->interrupted = true;
	registry_announce_change();
	kill(target->pid, SIGINT);
}

/* Frees a debugger's slot and those of its targets, and tells the targets. */
void
registry_remove_debugger(DebuggerSlot *debugger)
{
	/* Before any signal, as above. */
	registry_announce_change();
	foreach_target_of(target, debugger->id)
	{
		/* A launched call may be deep in a query, where no hook of ours runs. */
		if (target->launched)
			kill(target->pid, SIGINT);
		else
			registry_interrupt_evaluation(target);
		SetLatch(target->latch);
		target->debugger = 0;
	}
	debugger->id = 0;
}
