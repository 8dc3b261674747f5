/*
 * profile.c
 *		The debugger's side of a profile: its settings and its ledger.
 *
 * A profile is asked for and read through settings.  A new SQL function would
 * need an update in every database and a new grant for every role, and until
 * then version 1.0 of the client would refuse to debug.  The settings give
 * nothing by themselves: only pgstep_open() makes a ledger.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/guc.h"

#include "measurements.h"
#include "profile.h"

static const struct config_enum_entry timings[] = {
	{"off", TIMING_OFF, false},
	{"sampled", TIMING_SAMPLED, false},
	{"exact", TIMING_EXACT, false},
	{NULL, 0, false},
};

static int	timing = TIMING_OFF;
static int	memory_kb = 8192;
static bool may_count_cycles = true;
static char *unused_measurements;

/* It outlasts the debugger, whose closing is what ends a launched call. */
static dsm_segment *segment = NULL;
static Oid	owner;

/* It must not fail: before version 16, pg_settings calls it even though it shows no row. */
static const char *
show_measurements(void)
{
	if (segment == NULL || owner != GetUserId())
		return "null";
	return measurements_as_json(dsm_segment_address(segment));
}

void
profile_define_settings(void)
{
	DefineCustomEnumVariable("pgstep.profile",
							 "Has pgstep_open() start a profile of the debugger's targets.",
							 NULL, &timing, TIMING_OFF, timings, PGC_USERSET, 0, NULL, NULL, NULL);
	DefineCustomIntVariable("pgstep.profile_memory",
							"Sets the shared memory that a profile takes.",
							NULL, &memory_kb, 8192, 64, 256 * 1024, PGC_USERSET, GUC_UNIT_KB, NULL, NULL, NULL);
	DefineCustomBoolVariable("pgstep.profile_cycle_counter",
							 "Lets a profile use the processor's cycle counter, where it can be trusted.",
							 NULL, &may_count_cycles, true, PGC_USERSET, 0, NULL, NULL, NULL);
	DefineCustomStringVariable("pgstep.measurements",
							   "Shows the figures of this session's profile, as JSON.",
							   NULL, &unused_measurements, "", PGC_INTERNAL,
							   GUC_NO_SHOW_ALL | GUC_NO_RESET_ALL | GUC_NOT_IN_SAMPLE | GUC_DISALLOW_IN_FILE,
							   NULL, NULL, show_measurements);
}

void
profile_discard(void)
{
	if (segment != NULL)
		dsm_detach(segment);
	segment = NULL;
}

/* Starts, keeps or drops the debugger's profile, as pgstep.profile says. */
void
profile_follow_settings(DebuggerSlot *debugger)
{
	Ledger	   *ledger = segment ? dsm_segment_address(segment) : NULL;
	dsm_segment *next = NULL;

	/* Every debug run is sampled, and a container may have only 64 MB for all of them. */
	Size		size = memory_kb * (Size) 1024 / (timing == TIMING_SAMPLED ? 4 : 1);

	if (ledger == NULL ? timing == TIMING_OFF : ledger->debugger == debugger->id && ledger->timing == timing)
		return;
	if (timing != TIMING_OFF)
		next = ledger_create(debugger->id, timing, clock_start(may_count_cycles), size);

	registry_lock(LW_EXCLUSIVE);
	debugger->ledger = next ? dsm_segment_handle(next) : DSM_HANDLE_INVALID;
	registry_announce_change();
	registry_unlock();

	profile_discard();
	segment = next;
	owner = debugger->role;
}
