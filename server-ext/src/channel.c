/*
 * channel.c
 *		A pair of message queues between one target and its debugger.
 *
 * The target creates the segment and the debugger joins it.  Both mappings
 * outlive transactions, since a procedure may commit between two stops.
 */
#include "postgres.h"

#include <poll.h>
#include <sys/socket.h>

#include "miscadmin.h"
#include "pgstat.h"
#include "storage/proc.h"
#include "utils/memutils.h"

#include "channel.h"
#include "compat.h"

#define QUEUE_SIZE (64 * 1024)

/* A backend that is running a statement does not notice by itself that its client has gone. */
#define CLIENT_CHECK_INTERVAL_MS 250

struct Channel
{
	MemoryContext context;
	dsm_segment *segment;
	shm_mq_handle *incoming;
	shm_mq_handle *outgoing;
};

static Channel *
open_queues(dsm_segment *segment, shm_mq *incoming, shm_mq *outgoing)
{
	MemoryContext context = AllocSetContextCreate(CurrentMemoryContext, "pgstep channel", ALLOCSET_SMALL_SIZES);
	MemoryContext old = MemoryContextSwitchTo(context);
	Channel    *channel = palloc(sizeof(Channel));

	shm_mq_set_receiver(incoming, MyProc);
	shm_mq_set_sender(outgoing, MyProc);
	channel->context = context;
	channel->segment = segment;
	channel->incoming = shm_mq_attach(incoming, segment, NULL);
	channel->outgoing = shm_mq_attach(outgoing, segment, NULL);
	MemoryContextSwitchTo(old);

	/* Nothing can fail from here on, so an error above leaks nothing. */
	MemoryContextSetParent(context, TopMemoryContext);
	dsm_pin_mapping(segment);
	return channel;
}

/* Returns NULL if the server has no segment to spare. */
Channel *
channel_create(void)
{
	dsm_segment *segment = dsm_create(2 * QUEUE_SIZE, DSM_CREATE_NULL_IF_MAXSEGMENTS);
	char	   *base;

	if (segment == NULL)
		return NULL;
	base = dsm_segment_address(segment);
	return open_queues(segment, shm_mq_create(base, QUEUE_SIZE), shm_mq_create(base + QUEUE_SIZE, QUEUE_SIZE));
}

/* Returns NULL if the target has closed the channel already. */
Channel *
channel_join(dsm_handle handle)
{
	dsm_segment *segment = dsm_attach(handle);
	char	   *base;

	if (segment == NULL)
		return NULL;
	base = dsm_segment_address(segment);
	return open_queues(segment, (shm_mq *) (base + QUEUE_SIZE), (shm_mq *) base);
}

dsm_handle
channel_handle(Channel *channel)
{
	return dsm_segment_handle(channel->segment);
}

void
channel_close(Channel *channel)
{
	dsm_detach(channel->segment);
	MemoryContextDelete(channel->context);
}

shm_mq_result
channel_send(Channel *channel, const void *data, Size size)
{
	return shm_mq_try_send(channel->outgoing, size, data);
}

/* The data lasts until the next call. */
shm_mq_result
channel_receive(Channel *channel, void **data, Size *size)
{
	return shm_mq_receive(channel->incoming, size, data, true);
}

static bool
client_is_gone(void)
{
	struct pollfd client = {0};

	if (MyProcPort == NULL)
		return false;
	client.fd = client_socket();
#ifdef POLLRDHUP
	client.events = POLLRDHUP;
	return poll(&client, 1, 0) > 0;
#else
	{
		char		byte;

		client.events = POLLIN;
		return poll(&client, 1, 0) > 0 &&
			((client.revents & (POLLHUP | POLLERR)) || recv(client.fd, &byte, 1, MSG_PEEK) == 0);
	}
#endif
}

/*
 * The only place where pgstep waits.  It returns when the latch is set, and
 * may return early.  It honours cancel, terminate, postmaster death and the
 * loss of this backend's client.  A negative timeout is none.
 */
void
channel_wait(Waiter waiter, long timeout_ms)
{
	static uint32 wait_events[2];

	if (wait_events[waiter] == 0)
		wait_events[waiter] = named_wait_event(waiter == WAITER_TARGET ? "PgstepHeld" : "PgstepDebugger");
	if (timeout_ms < 0 || timeout_ms > CLIENT_CHECK_INTERVAL_MS)
		timeout_ms = CLIENT_CHECK_INTERVAL_MS;

	/* An interrupt may be pending from before the latch was last reset. */
	CHECK_FOR_INTERRUPTS();
	(void) WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, timeout_ms, wait_events[waiter]);
	ResetLatch(MyLatch);

	if (client_is_gone())
	{
		ClientConnectionLost = true;
		InterruptPending = true;
	}
	CHECK_FOR_INTERRUPTS();
}
