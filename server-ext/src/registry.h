/*
 * registry.h
 *		Who debugs whom: the one structure in shared memory.
 */
#ifndef PGSTEP_REGISTRY_H
#define PGSTEP_REGISTRY_H

#include "datatype/timestamp.h"
#include "port/atomics.h"
#include "storage/dsm.h"
#include "storage/latch.h"
#include "storage/lwlock.h"

#define MAX_DEBUGGERS 32
#define MAX_TARGETS 128
#define MAX_HIT_COUNTERS 32
#define MAX_TRACKED_BACKENDS 32768

/* Never reused, unlike a slot or a pid.  Zero is nobody. */
typedef uint64 DebuggerId;

/* Which sessions a debugger catches without their asking.  Zero and empty fit any. */
typedef struct CatchFilter
{
	int			max_sessions;	/* zero until it listens */
	int			pid;
	Oid			user;
	NameData	application_name;
} CatchFilter;

typedef struct HitCounter
{
	int			breakpoint;
	uint32		hits;
} HitCounter;

typedef struct DebuggerSlot
{
	DebuggerId	id;				/* zero while the slot is free */
	int			pid;
	dsm_handle	ledger;			/* of its profile.  Here it fills padding, so older libraries share the layout */
	Latch	   *latch;
	Oid			database;
	Oid			role;
	dsm_handle	watchlist;
	int			counter_count;
	HitCounter	counters[MAX_HIT_COUNTERS];
	CatchFilter filter;
	int			max_pause_seconds;	/* zero is for ever, and -1 the default */
	int			pause_pid;		/* a session that it has not caught yet is to stop */
	bool		woken;			/* pgstep_wake() asks it to stop waiting */
	bool		cancelling;		/* ... and to interrupt an evaluation */
} DebuggerSlot;

typedef struct TargetSlot
{
	DebuggerId	debugger;		/* zero while the slot is free */
	int			pid;
	Latch	   *latch;
	bool		launched;		/* it enlisted, and ends if the debugger goes */
	bool		may_be_held;	/* it counts against max_sessions; else it only logs */
	dsm_handle	offered_channel;	/* cleared when the debugger takes it up */
	TimestampTz held_since;		/* zero while it runs */
	Oid			held_routine;
	int			held_line;
	bool		pause_requested;
	bool		evaluating;
	uint32		withdrawn;		/* sequence of a command that nobody awaits any more */
	bool		interrupted;	/* we sent the SIGINT that ends the evaluation */
} TargetSlot;

typedef struct Registry
{
	pg_atomic_uint32 generation;
	LWLock		lock;
	bool		loaded_everywhere;	/* by shared_preload_libraries */
	uint8		loaded[MAX_TRACKED_BACKENDS / 8];	/* else a bit for each PGPROC */
	DebuggerId	last_id;
	DebuggerSlot debuggers[MAX_DEBUGGERS];
	TargetSlot	targets[MAX_TARGETS];
} Registry;

#pragma GCC visibility push(hidden)

extern Registry *registry;

#define foreach_debugger(slot) \
	for (DebuggerSlot *slot = registry->debuggers; slot < registry->debuggers + MAX_DEBUGGERS; slot++) \
		if (slot->id != 0)

#define foreach_target_of(slot, debugger_id) \
	for (TargetSlot *slot = registry->targets; slot < registry->targets + MAX_TARGETS; slot++) \
		if (slot->debugger != 0 && slot->debugger == (debugger_id))

#define registry_lock(mode) LWLockAcquire(&registry->lock, mode)
#define registry_unlock() LWLockRelease(&registry->lock)

extern void registry_init(void);
extern bool registry_is_loaded_in(int pid);

/* These need the lock. */
extern DebuggerSlot *registry_find_debugger(DebuggerId id);
extern DebuggerSlot *registry_find_debugger_by_pid(int pid);
extern TargetSlot *registry_find_target(DebuggerId debugger, int pid);
extern DebuggerSlot *registry_add_debugger(Oid role);
extern TargetSlot *registry_add_target(DebuggerId debugger, bool launched);
extern int	registry_count_holdable(DebuggerId debugger);
extern void registry_remove_debugger(DebuggerSlot *debugger);
extern void registry_interrupt_evaluation(TargetSlot *target);
extern void registry_announce_change(void);

#pragma GCC visibility pop

#endif
