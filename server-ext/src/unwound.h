/*
 * unwound.h
 *		Repairs the expressions that an error in the debugger's SQL unwound.
 */
#ifndef PGSTEP_UNWOUND_H
#define PGSTEP_UNWOUND_H

#pragma GCC visibility push(hidden)

extern void unwound_note(void *arg);
extern void unwound_repair(void);

#pragma GCC visibility pop

#endif
