/*
 * clock.c
 *		The cheapest clock that can be trusted.
 *
 * The cycle counter's rate is found by comparing it with the system's clock
 * over the whole of a profile, so nothing waits for a calibration.
 */
#include "postgres.h"

#include <time.h>
#ifdef __x86_64__
#include <cpuid.h>
#endif

#include "storage/fd.h"

#include "clock.h"

int64
clock_read_system(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * INT64CONST(1000000000) + now.tv_nsec;
}

/* The kernel gives up a counter that drifts, or that differs between processors. */
static bool
pg_attribute_unused()
kernel_keeps_time_by(const char *source)
{
	FILE	   *file = AllocateFile("/sys/devices/system/clocksource/clocksource0/current_clocksource", "r");
	char		name[32];
	bool		same;

	if (file == NULL)
		return false;
	same = fscanf(file, "%31s", name) == 1 && strcmp(name, source) == 0;
	FreeFile(file);
	return same;
}

static bool
cycles_are_steady(void)
{
#if defined(__x86_64__)
	const unsigned invariant_tsc = 1 << 8;
	unsigned	eax,
				ebx,
				ecx,
				edx;

	return __get_cpuid(0x80000007, &eax, &ebx, &ecx, &edx) && (edx & invariant_tsc) && kernel_keeps_time_by("tsc");
#elif defined(__aarch64__)
	return kernel_keeps_time_by("arch_sys_counter");
#else
	return false;
#endif
}

/* The process may be put aside between two readings, so the closest of several pairs counts. */
static Clock
read_both(void)
{
	Clock		best = {0};
	int64		least_gap = PG_INT64_MAX;

	for (int i = 0; i < 5; i++)
	{
		int64		before = clock_read_system();
		int64		cycles = clock_read_cycles();
		int64		gap = clock_read_system() - before;

		if (gap < least_gap)
		{
			best = (Clock) {true, cycles, before + gap / 2};
			least_gap = gap;
		}
	}
	return best;
}

Clock
clock_start(bool may_count_cycles)
{
	return may_count_cycles && cycles_are_steady() ? read_both() : (Clock) {0};
}

double
clock_ms_per_tick(const Clock *clock)
{
	Clock		now;

	if (!clock->counts_cycles)
		return 1e-6;
	now = read_both();
	return 1e-6 * (now.start_ns - clock->start_ns) / Max(now.start_cycles - clock->start_cycles, 1);
}
