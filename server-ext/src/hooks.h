/*
 * hooks.h
 *		Where PostgreSQL calls pgstep.
 */
#ifndef PGSTEP_HOOKS_H
#define PGSTEP_HOOKS_H

#pragma GCC visibility push(hidden)

extern void hooks_install(void);
extern bool hooks_is_frame_context(const ErrorContextCallback *entry);
extern void hooks_see_returns(bool wanted);
extern void hooks_measure(bool wanted);
extern bool hooks_are_alone(void);
extern const char *hooks_conflict(void);

#pragma GCC visibility pop

#endif
