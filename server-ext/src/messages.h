/*
 * messages.h
 *		Sees the notices and errors that a call raises.
 */
#ifndef PGSTEP_MESSAGES_H
#define PGSTEP_MESSAGES_H

#pragma GCC visibility push(hidden)

extern void messages_listen(void);
extern void messages_forward(const ErrorData *notice);

#pragma GCC visibility pop

#endif
