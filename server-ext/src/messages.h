/*
 * messages.h
 *		Sees the notices that a call raises.
 */
#ifndef PGSTEP_MESSAGES_H
#define PGSTEP_MESSAGES_H

#pragma GCC visibility push(hidden)

extern void messages_listen(void);

#pragma GCC visibility pop

#endif
