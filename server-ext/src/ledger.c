/*
 * ledger.c
 *		One profile's figures, in memory that its debugger and targets share.
 *
 * A target takes a seat, and counts straight into that seat's sheets.  So
 * nothing is ever sent, and the figures outlive a target however it ends.  The
 * next target to take the seat adds to the same sheets.
 *
 * Locking: targets hold the ledger's lock to add to it, and raise no error
 * meanwhile.  Nothing is ever removed, and an entry is linked in only when it
 * is whole, so the debugger reads without the lock and keeps nobody waiting.
 * A sheet has one writer and needs no lock.  Nor does giving up a seat, or
 * setting a flag that is never cleared.
 */
#include "postgres.h"

#include "common/hashfn.h"

#include "ledger.h"

#define offset_in(ledger, pointer) ((LedgerOffset) ((char *) (pointer) - (char *) (ledger)))

/* Keeps two targets' sheets out of one cache line. */
#define ALIGNMENT 64

/* The segment lasts until the caller detaches it. */
dsm_segment *
ledger_create(DebuggerId debugger, Timing timing, Clock clock, Size size)
{
	dsm_segment *segment = dsm_create(size, 0);
	Ledger	   *ledger = dsm_segment_address(segment);

	*ledger = (Ledger) {
		.debugger = debugger,
		.timing = timing,
		.clock = clock,
		.size = size,
		.used = TYPEALIGN(ALIGNMENT, sizeof(Ledger)),
		.root.number = -1,
	};
	LWLockInitialize(&ledger->lock, registry->lock.tranche);
	dsm_pin_mapping(segment);
	return segment;
}

/* Returns NULL if it has gone. */
dsm_segment *
ledger_attach(DebuggerId debugger, dsm_handle handle)
{
	dsm_segment *segment = dsm_find_mapping(handle) ? NULL : dsm_attach(handle);

	if (segment == NULL)
		return NULL;
	if (dsm_segment_map_length(segment) < sizeof(Ledger) || ((Ledger *) dsm_segment_address(segment))->debugger != debugger)
	{
		dsm_detach(segment);
		return NULL;
	}
	dsm_pin_mapping(segment);
	return segment;
}

int
ledger_take_seat(Ledger *ledger)
{
	int			seat = 0;

	LWLockAcquire(&ledger->lock, LW_EXCLUSIVE);
	while (seat < MAX_SEATS && ledger->seats[seat])
		seat++;
	if (seat < MAX_SEATS)
		ledger->seats[seat] = true;
	else
		ledger->gaps[GAP_SEATS] = true;
	LWLockRelease(&ledger->lock);
	return seat < MAX_SEATS ? seat : -1;
}

void
ledger_leave_seat(Ledger *ledger, int seat)
{
	pg_memory_barrier();
	ledger->seats[seat] = false;
}

/* Needs the lock. */
static void *
allocate(Ledger *ledger, Size size)
{
	void	   *start = ledger_at(ledger, ledger->used);

	size = TYPEALIGN(ALIGNMENT, size);
	if (size > ledger->size - ledger->used)
	{
		ledger->gaps[GAP_MEMORY] = true;
		return NULL;
	}
	ledger->used += size;
	return memset(start, 0, size);
}

static LedgerOffset *
bucket_of(Ledger *ledger, const char *key)
{
	return &ledger->buckets[hash_bytes((const unsigned char *) key, strlen(key)) % LEDGER_BUCKETS];
}

LedgerRoutine *
ledger_find_routine(Ledger *ledger, const char *key)
{
	LedgerOffset next = *bucket_of(ledger, key);

	pg_read_barrier();
	while (next != 0)
	{
		LedgerRoutine *routine = ledger_at(ledger, next);

		if (strcmp(ledger_at(ledger, routine->key), key) == 0)
			return routine;
		next = routine->next_in_bucket;
	}
	return NULL;
}

static LedgerOffset
append(Ledger *ledger, char **end, const void *data, Size size)
{
	char	   *start = memcpy(*end, data, size);

	*end += size;
	return offset_in(ledger, start);
}

LedgerRoutine *
ledger_add_routine(Ledger *ledger, const RoutineOutline *outline)
{
	Size		statements = outline->statement_count * sizeof(LedgerStatement);
	Size		arms = outline->arm_count * sizeof(LedgerArm);
	Size		key = strlen(outline->key) + 1;
	Size		description = strlen(outline->description) + 1;
	LedgerOffset *bucket = bucket_of(ledger, outline->key);
	LedgerRoutine *routine;

	LWLockAcquire(&ledger->lock, LW_EXCLUSIVE);
	routine = ledger_find_routine(ledger, outline->key);
	if (routine == NULL && (routine = allocate(ledger, sizeof(LedgerRoutine) + statements + arms + key + description)) != NULL)
	{
		char	   *end = (char *) (routine + 1);

		routine->statements = append(ledger, &end, outline->statements, statements);
		routine->arms = append(ledger, &end, outline->arms, arms);
		routine->key = append(ledger, &end, outline->key, key);
		routine->description = append(ledger, &end, outline->description, description);
		routine->statement_count = outline->statement_count;
		routine->arm_count = outline->arm_count;
		routine->tally_count = outline->tally_count;
		routine->previous = ledger->last_routine;
		routine->number = routine->previous ? ((LedgerRoutine *) ledger_at(ledger, routine->previous))->number + 1 : 0;
		routine->next_in_bucket = *bucket;
		pg_write_barrier();
		*bucket = ledger->last_routine = offset_in(ledger, routine);
	}
	LWLockRelease(&ledger->lock);
	return routine;
}

/* Needs the lock. */
static LedgerPath *
add_path(Ledger *ledger, LedgerPath *parent, const LedgerRoutine *routine)
{
	int			number = ledger->last_path ? ((LedgerPath *) ledger_at(ledger, ledger->last_path))->number + 1 : 0;
	LedgerPath *path = number < MAX_CALL_PATHS ? allocate(ledger, sizeof(LedgerPath)) : NULL;

	ledger->gaps[GAP_PATHS] |= number == MAX_CALL_PATHS;
	if (path == NULL)
		return NULL;
	*path = (LedgerPath) {
		.previous = ledger->last_path,
		.sibling = parent->first_child,
		.number = number,
		.parent = parent->number,
		.routine = routine->number,
	};
	pg_write_barrier();
	parent->first_child = ledger->last_path = offset_in(ledger, path);
	return path;
}

LedgerPath *
ledger_path(Ledger *ledger, LedgerPath *parent, const LedgerRoutine *routine)
{
	LedgerOffset next;
	LedgerPath *path;

	LWLockAcquire(&ledger->lock, LW_EXCLUSIVE);
	next = parent->first_child;
	while (next != 0 && ((LedgerPath *) ledger_at(ledger, next))->routine != routine->number)
		next = ((LedgerPath *) ledger_at(ledger, next))->sibling;
	path = next != 0 ? ledger_at(ledger, next) : add_path(ledger, parent, routine);
	LWLockRelease(&ledger->lock);
	return path;
}

/* The seat's tallies among these sheets. */
Tally *
ledger_tallies(Ledger *ledger, LedgerOffset *sheets, int seat, int count)
{
	LedgerOffset next;
	Sheet	   *sheet;

	LWLockAcquire(&ledger->lock, LW_EXCLUSIVE);
	next = *sheets;
	while (next != 0 && ((Sheet *) ledger_at(ledger, next))->seat != seat)
		next = ((Sheet *) ledger_at(ledger, next))->next;
	sheet = next != 0 ? ledger_at(ledger, next) : allocate(ledger, offsetof(Sheet, tallies) + count * sizeof(Tally));
	if (next == 0 && sheet != NULL)
	{
		sheet->seat = seat;
		sheet->next = *sheets;
		pg_write_barrier();
		*sheets = offset_in(ledger, sheet);
	}
	LWLockRelease(&ledger->lock);
	return sheet ? sheet->tallies : NULL;
}
