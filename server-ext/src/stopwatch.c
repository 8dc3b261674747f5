/*
 * stopwatch.c
 *		A measured target's own time, which stands still while it is stopped.
 *
 * Sampling reads the clock only when a timer has made it due, at the next
 * start or end of a statement.  A long statement is so timed to within one
 * interval, and short ones get their share by chance.  The timer is set again
 * only by a reading, so a backend that waits or idles is woken once at most.
 */
#include "postgres.h"

#include "utils/timeout.h"

#include "stopwatch.h"

#define SAMPLE_INTERVAL_MS 1

/* A short run would get no samples, and can afford to do without the timer. */
#define READINGS_BEFORE_SAMPLING 10000

Stopwatch	stopwatch;

static TimeoutId timer = MAX_TIMEOUTS;
static int	free_readings;
static int	pauses = 0;
static int64 paused_at;

static void
on_timer(void)
{
	stopwatch.is_due = true;
}

static int64
read_clock(void)
{
	return stopwatch.counts_cycles ? clock_read_cycles() : clock_read_system();
}

/* A backend that is terminated at a stop unwinds without having resumed. */
int64
stopwatch_reading(void)
{
	return pauses > 0 ? paused_at : read_clock();
}

void
stopwatch_start(const Ledger *ledger)
{
	if (ledger->timing == TIMING_SAMPLED && timer == MAX_TIMEOUTS)
		timer = RegisterTimeout(USER_TIMEOUT, on_timer);
	stopwatch.timing = ledger->timing;
	stopwatch.counts_cycles = ledger->clock.counts_cycles;
	stopwatch.is_due = true;
	paused_at = read_clock();
	stopwatch.lag = paused_at - stopwatch.now;
	free_readings = READINGS_BEFORE_SAMPLING;
}

void
stopwatch_stop(void)
{
	stopwatch.timing = TIMING_OFF;
}

/* Call after a sample. */
void
stopwatch_schedule(void)
{
	if (free_readings > 0)
	{
		free_readings--;
		return;
	}
	stopwatch.is_due = false;
	enable_timeout_after(timer, SAMPLE_INTERVAL_MS);
}

/* An error that reaches the client cancels every timer. */
void
stopwatch_revive(void)
{
	if (!stopwatch.is_due && !get_timeout_active(timer))
		stopwatch.is_due = true;
}

void
stopwatch_leave_out(int64 since)
{
	stopwatch.lag += stopwatch_reading() - since;
}

void
stopwatch_pause(void)
{
	if (pauses++ == 0 && stopwatch.timing != TIMING_OFF)
		paused_at = read_clock();
}

void
stopwatch_resume(void)
{
	if (--pauses == 0 && stopwatch.timing != TIMING_OFF)
		stopwatch_leave_out(paused_at);
}
