/*
 * channel.h
 *		A pair of message queues between one target and its debugger.
 */
#ifndef PGSTEP_CHANNEL_H
#define PGSTEP_CHANNEL_H

#include "storage/dsm.h"
#include "storage/shm_mq.h"

typedef struct Channel Channel;

#pragma GCC visibility push(hidden)

extern Channel *channel_create(void);
extern Channel *channel_join(dsm_handle handle);
extern dsm_handle channel_handle(Channel *channel);
extern void channel_close(Channel *channel);

/* Neither blocks.  After SHM_MQ_WOULD_BLOCK a send must be repeated as it was, or the channel closed. */
extern shm_mq_result channel_send(Channel *channel, const void *data, Size size);
extern shm_mq_result channel_receive(Channel *channel, void **data, Size *size);

typedef enum Waiter
{
	WAITER_TARGET,
	WAITER_DEBUGGER,
} Waiter;

extern void channel_wait(Waiter waiter, long timeout_ms);

#pragma GCC visibility pop

#endif
