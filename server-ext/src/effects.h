/*
 * effects.h
 *		Keeps hovers, watches and conditions from doing what no rollback undoes.
 */
#ifndef PGSTEP_EFFECTS_H
#define PGSTEP_EFFECTS_H

#pragma GCC visibility push(hidden)

extern void effects_forbid(void);
extern void effects_allow(void);
extern void effects_refuse(void);

#pragma GCC visibility pop

#endif
