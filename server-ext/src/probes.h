/*
 * probes.h
 *		A target's seat in a ledger, and its own pointers to the tallies there.
 */
#ifndef PGSTEP_PROBES_H
#define PGSTEP_PROBES_H

#include "ledger.h"
#include "routine.h"

/* Whether exact timing reads the clock as a statement begins.  If not, it begins when the one before it ended. */
typedef enum Opening
{
	OPENING_FOLLOWS,
	OPENING_READS,				/* its parent has just done work of its own */
	OPENING_READS_ONCE,			/* ... as an integer FOR has in its first round only */
} Opening;

typedef struct Probe
{
	Tally	   *tally;
	struct Probe *parent;		/* NULL for the outermost block */
	struct Probe *plain_parent; /* the same; NULL if it needs markers */
	int64		began;			/* the outermost of its open executions */
	int			open;			/* how many there are */
	unsigned	plain_id;		/* its stmtid; zero if it needs markers, or its end is that of a call */
	Opening		opening;
	bool		reads_at_end;
	bool		needs_markers;
	int64		parent_hits;	/* at its last OPENING_READS_ONCE */
} Probe;

typedef struct ProbedRoutine
{
	LedgerRoutine *shared;		/* the hash key */
	Tally	   *tallies;
	Probe	   *probes;			/* by stmtid */
	struct ProbedPath *open_path;	/* that of its outermost call in progress */
	struct ProbedPath *last_path;
} ProbedRoutine;

typedef struct ProbedPath
{
	struct ProbedPath *parent;	/* with the next, the hash key */
	ProbedRoutine *routine;
	LedgerPath *shared;
	Tally	   *tally;
} ProbedPath;

#pragma GCC visibility push(hidden)

/* Moves with each seat, and so tells whether a Routine's "probed" is of this one. */
extern uint64 probes_epoch;

extern ProbedPath *probes_take_seat(Ledger *ledger);
extern void probes_leave_seat(void);
extern void probes_place(Routine *routine);
extern ProbedPath *probes_path(ProbedPath *parent, ProbedRoutine *routine);
extern Tally *probes_arm(const ProbedRoutine *probed, const Probe *probe, int arm);

#pragma GCC visibility pop

#endif
