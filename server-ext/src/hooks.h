/*
 * hooks.h
 *		Where PostgreSQL calls pgstep.
 */
#ifndef PGSTEP_HOOKS_H
#define PGSTEP_HOOKS_H

extern void hooks_install(void);
extern const char *hooks_conflict(void);

#endif
