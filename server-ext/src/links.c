/*
 * links.c
 *		The debugger's ends of its targets' channels.
 *
 * Any of these waits may be cancelled.  Events that were read stay queued for
 * the next wait, and a reply that comes late is known by its sequence number.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/timestamp.h"

#include "channel.h"
#include "links.h"

/* Past this many queued events we stop reading, which slows the targets that send them. */
#define EVENT_BATCH_SIZE 1000

typedef enum LinkState
{
	LINK_RUNNING,
	LINK_STOP_QUEUED,			/* a command now would be meant for an earlier stop */
	LINK_STOPPED,
} LinkState;

typedef struct Link
{
	int			pid;
	Channel    *channel;		/* NULL in an unused link */
	LinkState	state;
} Link;

/* A target may open its next channel before we have read its last one to the end. */
static Link links[2 * MAX_TARGETS];
static int	link_count = 0;

static MemoryContext events_context = NULL;
static List *events = NIL;
static uint32 last_sequence = 0;

static void
queue_event(const char *json)
{
	MemoryContext old;

	if (events_context == NULL)
		events_context = AllocSetContextCreate(TopMemoryContext, "pgstep events", ALLOCSET_DEFAULT_SIZES);
	old = MemoryContextSwitchTo(events_context);
	events = lappend(events, pstrdup(json));
	MemoryContextSwitchTo(old);
}

static void
forget_events(void)
{
	events = NIL;
	if (events_context != NULL)
		MemoryContextReset(events_context);
}

static void
close_link(Link *link)
{
	char		event[64];

	channel_close(link->channel);
	link->channel = NULL;
	link->state = LINK_RUNNING;
	snprintf(event, sizeof(event), "{\"event\":\"released\",\"pid\":%d}", link->pid);
	queue_event(event);
}

void
links_close_all(void)
{
	for (int i = 0; i < link_count; i++)
	{
		if (links[i].channel != NULL)
			channel_close(links[i].channel);
	}
	link_count = 0;
	forget_events();
}

/* Joins one channel that a target has offered.  Returns false if there is none. */
static bool
join_offered(DebuggerSlot *debugger)
{
	dsm_handle	handle = DSM_HANDLE_INVALID;
	int			pid = 0;
	Channel    *channel;
	TargetSlot *slot;

	registry_lock(LW_SHARED);
	foreach_target_of(target, debugger->id)
	{
		if (target->offered_channel != DSM_HANDLE_INVALID)
		{
			handle = target->offered_channel;
			pid = target->pid;
		}
	}
	registry_unlock();
	if (pid == 0)
		return false;

	channel = channel_join(handle);
	if (channel != NULL)
		links[link_count++] = (Link) {pid, channel, LINK_RUNNING};

	registry_lock(LW_EXCLUSIVE);
	slot = registry_find_target(debugger->id, pid);
	if (slot != NULL && slot->offered_channel == handle)
	{
		slot->offered_channel = DSM_HANDLE_INVALID;
		SetLatch(slot->latch);
	}
	registry_unlock();
	return true;
}

/* Reads one message.  Returns it, valid until the next read, or NULL if none is ready. */
static Message *
read_message(Link *link)
{
	void	   *data;
	Size		size;
	Message    *message;
	shm_mq_result result = channel_receive(link->channel, &data, &size);

	if (result == SHM_MQ_DETACHED)
		close_link(link);
	if (result != SHM_MQ_SUCCESS)
		return NULL;

	message = data;
	if (message->kind == MESSAGE_STOP || message->kind == MESSAGE_EVENT)
		queue_event(message->text);
	if (message->kind == MESSAGE_STOP)
		link->state = LINK_STOP_QUEUED;
	return message;
}

/* Queues the events that are ready.  Links stay in the order of their opening, and so do one target's events. */
static void
collect(DebuggerSlot *debugger)
{
	int			kept = 0;

	for (int i = 0; i < link_count; i++)
	{
		if (links[i].channel != NULL)
			links[kept++] = links[i];
	}
	link_count = kept;
	while (link_count < lengthof(links) && join_offered(debugger))
		CHECK_FOR_INTERRUPTS();

	for (int i = 0; i < link_count; i++)
	{
		Link	   *link = &links[i];
		bool		superseded = false;
		int			allowance = EVENT_BATCH_SIZE;

		/* A channel that its target has left holds only so much, and must be read before the next one. */
		for (int later = i + 1; later < link_count; later++)
			superseded |= links[later].pid == link->pid;
		while ((superseded || allowance-- > 0) && read_message(link) != NULL)
			;
	}
}

static bool
take_flag(bool *flag)
{
	bool		was_set;

	registry_lock(LW_EXCLUSIVE);
	was_set = *flag;
	*flag = false;
	registry_unlock();
	return was_set;
}

/* Milliseconds left of a timeout, or -1 if there is none. */
static long
time_left(TimestampTz start, int timeout_ms)
{
	if (timeout_ms < 0)
		return -1;
	return TimestampDifferenceMilliseconds(GetCurrentTimestamp(), TimestampTzPlusMilliseconds(start, timeout_ms));
}

/* Returns the events as JSON strings; none after the timeout or pgstep_wake(). */
List *
links_await_events(DebuggerSlot *debugger, int timeout_ms)
{
	TimestampTz start = GetCurrentTimestamp();
	List	   *result = NIL;
	ListCell   *cell;

	for (;;)
	{
		long		left = time_left(start, timeout_ms);

		collect(debugger);
		if (take_flag(&debugger->woken) || events != NIL || left == 0)
			break;
		channel_wait(WAITER_DEBUGGER, left);
	}

	foreach(cell, events)
		result = lappend(result, pstrdup(lfirst(cell)));
	forget_events();
	for (int i = 0; i < link_count; i++)
	{
		if (links[i].state == LINK_STOP_QUEUED)
			links[i].state = LINK_STOPPED;
	}
	return result;
}

static void
report_not_held(int pid)
{
	ereport(ERROR,
			(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			 errmsg("process %d is not stopped under this debugger", pid)));
}

static Link *
send_command(DebuggerSlot *debugger, int pid, Command *command)
{
	Size		size = offsetof(Command, text) + strlen(command->text) + 1;
	Link	   *volatile link = NULL;

	collect(debugger);
	for (int i = 0; i < link_count; i++)
	{
		if (links[i].pid == pid && links[i].state == LINK_STOPPED)
			link = &links[i];
	}
	if (link == NULL)
		report_not_held(pid);

	command->sequence = ++last_sequence;
	PG_TRY();
	{
		/* The target may be waiting to send the reply to a cancelled request.  A detach shows at the next read. */
		while (link->channel != NULL && channel_send(link->channel, command, size) == SHM_MQ_WOULD_BLOCK)
		{
			if (read_message(link) == NULL && link->channel != NULL)
				channel_wait(WAITER_DEBUGGER, -1);
		}
	}
	PG_CATCH();
	{
		/* Half a command cannot be taken back. */
		if (link->channel != NULL)
			close_link(link);
		PG_RE_THROW();
	}
	PG_END_TRY();
	return link;
}

void
links_resume(DebuggerSlot *debugger, int pid, Command *command)
{
	send_command(debugger, pid, command)->state = LINK_RUNNING;
}

static void
interrupt(DebuggerSlot *debugger, int pid)
{
	TargetSlot *target;

	registry_lock(LW_EXCLUSIVE);
	if ((target = registry_find_target(debugger->id, pid)) != NULL)
	{
		target->withdrawn = last_sequence;
		registry_interrupt_evaluation(target);
	}
	registry_unlock();
}

static void
raise_remote_error(const Message *message, bool timed_out)
{
	const char *detail = message->text + strlen(message->text) + 1;
	const char *hint = detail + strlen(detail) + 1;

	if (timed_out && message->sqlerrcode == ERRCODE_QUERY_CANCELED)
		ereport(ERROR,
				(errcode(ERRCODE_QUERY_CANCELED),
				 errmsg("canceling evaluation due to timeout")));
	ereport(ERROR,
			(errcode(message->sqlerrcode),
			 errmsg_internal("%s", message->text),
			 *detail ? errdetail_internal("%s", detail) : 0,
			 *hint ? errhint("%s", hint) : 0));
}

static Message *
await_reply(DebuggerSlot *debugger, Link *link, uint32 sequence, TimestampTz start, int timeout_ms)
{
	bool		cancelled = false;

	while (link->channel != NULL)
	{
		Message    *message = read_message(link);
		long		left = time_left(start, timeout_ms);

		if (message != NULL && message->sequence == sequence)
			return message;

		/* Repeated, because a handler in another language may swallow the cancel. */
		cancelled |= take_flag(&debugger->cancelling) || left == 0;
		if (cancelled)
			interrupt(debugger, link->pid);
		if (message == NULL && link->channel != NULL)
			channel_wait(WAITER_DEBUGGER, cancelled ? -1 : left);
		CHECK_FOR_INTERRUPTS();
	}
	return NULL;
}

/* Returns the target's reply, or raises its error. */
char *
links_ask(DebuggerSlot *debugger, int pid, Command *command, int timeout_ms)
{
	TimestampTz start = GetCurrentTimestamp();
	Link	   *link;
	Message    *reply;

	(void) take_flag(&debugger->cancelling);
	link = send_command(debugger, pid, command);
	PG_TRY();
	{
		reply = await_reply(debugger, link, command->sequence, start, timeout_ms);
	}
	PG_CATCH();
	{
		interrupt(debugger, pid);
		PG_RE_THROW();
	}
	PG_END_TRY();

	if (reply == NULL)
		report_not_held(pid);
	if (reply->kind == MESSAGE_ERROR)
		raise_remote_error(reply, time_left(start, timeout_ms) == 0);
	return pstrdup(reply->text);
}
