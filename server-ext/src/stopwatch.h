/*
 * stopwatch.h
 *		A measured target's own time, which stands still while it is stopped.
 */
#ifndef PGSTEP_STOPWATCH_H
#define PGSTEP_STOPWATCH_H

#include <signal.h>

#include "ledger.h"

typedef struct Stopwatch
{
	Timing		timing;
	bool		counts_cycles;
	volatile sig_atomic_t is_due;	/* always, if timing is exact */
	int64		now;			/* moves only when it is read */
	int64		lag;			/* behind the clock, so a reading need store only "now" */
} Stopwatch;

#pragma GCC visibility push(hidden)

extern Stopwatch stopwatch;

extern void stopwatch_start(const Ledger *ledger);
extern void stopwatch_stop(void);
extern void stopwatch_schedule(void);
extern void stopwatch_revive(void);
extern int64 stopwatch_reading(void);
extern void stopwatch_leave_out(int64 since);

/* These nest. */
extern void stopwatch_pause(void);
extern void stopwatch_resume(void);

#pragma GCC visibility pop

/* Returns the time since it was last read. */
static inline int64
stopwatch_advance(int64 reading)
{
	int64		now = reading - stopwatch.lag;
	int64		elapsed = now - stopwatch.now;

	stopwatch.now = now;
	return elapsed;
}

#endif
