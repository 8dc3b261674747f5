/*
 * meter.h
 *		Counts and times the statements of a measured target.
 */
#ifndef PGSTEP_METER_H
#define PGSTEP_METER_H

#include "probes.h"
#include "stopwatch.h"

#pragma GCC visibility push(hidden)

extern MeterPlace meter;

extern void meter_start(const Ledger *ledger, ProbedPath *root);
extern void meter_stop(void);
extern void meter_join_calls(void);
extern void meter_begin(PLpgSQL_execstate *estate, PLpgSQL_stmt *statement);
extern void meter_end(PLpgSQL_execstate *estate, PLpgSQL_stmt *statement);

#pragma GCC visibility pop

static inline void
meter_charge(int64 reading)
{
	int64		elapsed = stopwatch_advance(reading);

	meter.current->tally->self += elapsed;
	meter.path->tally->self += elapsed;
}

static inline bool
probe_reads_at_begin(Probe *probe)
{
	if (probe->opening != OPENING_READS_ONCE)
		return probe->opening == OPENING_READS;
	if (likely(probe->parent_hits == probe->parent->tally->hits))
		return false;
	probe->parent_hits = probe->parent->tally->hits;
	return true;
}

static inline void
meter_open(Probe *probe)
{
	if (likely(probe->open++ == 0))
		probe->began = stopwatch.now;
	meter.current = probe;
}

static inline void
meter_close(Probe *probe)
{
	meter.current = probe->parent;
	if (likely(--probe->open == 0) && stopwatch.now != probe->began)
	{
		int64		elapsed = stopwatch.now - probe->began;

		probe->tally->total += elapsed;
		if (unlikely(elapsed > probe->tally->longest))
			probe->tally->longest = elapsed;
	}
}

/*
 * The usual cases of meter_begin() and meter_end(), which call nothing.  They
 * return false, having done nothing, in any other.  "timing" is a constant,
 * and may be exact only with the cycle counter.  A statement that begins must
 * be of meter.estate.
 */
static pg_attribute_always_inline bool
meter_begin_quickly(PLpgSQL_stmt *statement, Timing timing)
{
	Probe	   *probe = &meter.probes[statement->stmtid];

	if (unlikely(probe->plain_parent != meter.current) || (timing == TIMING_SAMPLED && unlikely(stopwatch.is_due)))
		return false;
	if (timing == TIMING_EXACT && probe_reads_at_begin(probe))
		meter_charge(clock_read_cycles());
	probe->tally->hits++;
	meter_open(probe);
	return true;
}

static pg_attribute_always_inline bool
meter_end_quickly(PLpgSQL_execstate *estate, PLpgSQL_stmt *statement, Timing timing)
{
	Probe	   *probe = meter.current;

	if (unlikely(estate != meter.estate) || unlikely(probe->plain_id != statement->stmtid) ||
		(timing == TIMING_SAMPLED && unlikely(stopwatch.is_due)))
		return false;
	if (timing == TIMING_EXACT && likely(probe->reads_at_end))
		meter_charge(clock_read_cycles());
	meter_close(probe);
	return true;
}

#endif
