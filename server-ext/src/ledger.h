/*
 * ledger.h
 *		One profile's figures, in memory that its debugger and targets share.
 */
#ifndef PGSTEP_LEDGER_H
#define PGSTEP_LEDGER_H

#include "clock.h"
#include "registry.h"

#define MAX_CALL_PATHS 10000
#define MAX_SEATS 4096
#define LEDGER_BUCKETS 1024

/* From the start of the ledger.  Zero is nothing. */
typedef uint32 LedgerOffset;

typedef enum Timing
{
	TIMING_OFF,
	TIMING_SAMPLED,
	TIMING_EXACT,
} Timing;

/* Why something is missing from the figures. */
typedef enum Gap
{
	GAP_MEMORY,
	GAP_PATHS,
	GAP_SEATS,
	GAP_REPLACED,
	GAP_RIVAL,
	GAP_KINDS,
} Gap;

/* Of a statement, an empty arm or a call path.  Times are in the clock's ticks. */
typedef struct Tally
{
	int64		hits;
	int64		self;
	int64		total;
	int64		longest;
	int64		failures;		/* errors of its own, and not of a statement inside it */
} Tally;

/* One seat's tallies for a routine or a path. */
typedef struct Sheet
{
	LedgerOffset next;
	int			seat;
	Tally		tallies[FLEXIBLE_ARRAY_MEMBER];
} Sheet;

typedef struct LedgerStatement
{
	int			line;			/* zero if the compiler added it */
	int			parent;			/* -1 for the outermost block */
	int			first_arm;
	int			arm_count;
	bool		chooses;		/* it takes just one of its arms, unless it fails */
} LedgerStatement;

typedef struct LedgerArm
{
	int			tally;			/* its first statement's, or one of its own if it is empty */
	bool		is_counted;		/* else by a marker, or told from the others */
} LedgerArm;

typedef struct LedgerRoutine
{
	LedgerOffset previous;
	LedgerOffset next_in_bucket;
	LedgerOffset sheets;
	LedgerOffset key;			/* a string */
	LedgerOffset description;	/* JSON: an object that is left open */
	LedgerOffset statements;	/* as written; the first tallies are theirs */
	LedgerOffset arms;
	int			number;
	int			statement_count;
	int			arm_count;
	int			tally_count;
	bool		has_recursed;
	bool		lacks_markers;	/* some empty arms ran unseen */
} LedgerRoutine;

typedef struct LedgerPath
{
	LedgerOffset previous;
	LedgerOffset first_child;
	LedgerOffset sibling;
	LedgerOffset sheets;
	int			number;			/* -1 for the root, which is no call */
	int			parent;
	int			routine;
} LedgerPath;

typedef struct Ledger
{
	DebuggerId	debugger;
	Timing		timing;
	Clock		clock;
	LWLock		lock;
	Size		size;
	Size		used;
	bool		gaps[GAP_KINDS];
	bool		seats[MAX_SEATS];
	LedgerOffset last_routine;
	LedgerOffset last_path;
	LedgerPath	root;
	LedgerOffset buckets[LEDGER_BUCKETS];
} Ledger;

/* What ledger_add_routine() copies. */
typedef struct RoutineOutline
{
	const char *key;
	const char *description;
	LedgerStatement *statements;
	LedgerArm  *arms;
	int			statement_count;
	int			arm_count;
	int			tally_count;
} RoutineOutline;

#define ledger_at(ledger, offset) ((void *) ((char *) (ledger) + (offset)))

#pragma GCC visibility push(hidden)

extern dsm_segment *ledger_create(DebuggerId debugger, Timing timing, Clock clock, Size size);
extern dsm_segment *ledger_attach(DebuggerId debugger, dsm_handle handle);

/* These give NULL or -1 when there is no room, and note the gap. */
extern int	ledger_take_seat(Ledger *ledger);
extern LedgerRoutine *ledger_find_routine(Ledger *ledger, const char *key);
extern LedgerRoutine *ledger_add_routine(Ledger *ledger, const RoutineOutline *outline);
extern LedgerPath *ledger_path(Ledger *ledger, LedgerPath *parent, const LedgerRoutine *routine);
extern Tally *ledger_tallies(Ledger *ledger, LedgerOffset *sheets, int seat, int count);

extern void ledger_leave_seat(Ledger *ledger, int seat);

#pragma GCC visibility pop

#endif
