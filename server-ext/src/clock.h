/*
 * clock.h
 *		The cheapest clock that can be trusted.
 */
#ifndef PGSTEP_CLOCK_H
#define PGSTEP_CLOCK_H

typedef struct Clock
{
	bool		counts_cycles;	/* else its ticks are the system's nanoseconds */
	int64		start_cycles;
	int64		start_ns;
} Clock;

#pragma GCC visibility push(hidden)

extern Clock clock_start(bool may_count_cycles);
extern double clock_ms_per_tick(const Clock *clock);
extern int64 clock_read_system(void);

#pragma GCC visibility pop

static inline int64
clock_read_cycles(void)
{
#if defined(__x86_64__)
	return __builtin_ia32_rdtsc();
#elif defined(__aarch64__)
	int64		cycles;

	__asm__ __volatile__("mrs %0, cntvct_el0":"=r"(cycles));
	return cycles;
#else
	return 0;
#endif
}

#endif
