/*
 * bond.h
 *		A target's tie to the one debugger that has it.
 */
#ifndef PGSTEP_BOND_H
#define PGSTEP_BOND_H

#include "lib/stringinfo.h"

#include "channel.h"
#include "protocol.h"
#include "registry.h"

typedef struct Bond
{
	DebuggerId	debugger;		/* zero if nobody has this backend */
	Oid			role;			/* the debugger's */
	bool		launched;		/* else it was caught, for this call only */
	int			max_pause_seconds;	/* zero is for ever */
	Channel    *channel;		/* open from the first message to the end of the call */
} Bond;

#pragma GCC visibility push(hidden)

extern Bond bond;

extern TargetSlot *bond_slot(void);
extern bool bond_claim(DebuggerId debugger, bool to_hold);
extern void bond_release(void);
extern void bond_close_channel(void);

/* These fail if the debugger has gone, or has kept us waiting for longer than it may. */
extern bool bond_send(MessageKind kind, const Command *answering, int sqlerrcode, const char *text, Size size);
extern bool bond_send_event(StringInfo json);
extern Command *bond_receive(void);

#pragma GCC visibility pop

#endif
