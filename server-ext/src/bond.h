/*
 * bond.h
 *		A target's tie to the one debugger that has it.
 */
#ifndef PGSTEP_BOND_H
#define PGSTEP_BOND_H

#include "channel.h"
#include "protocol.h"
#include "registry.h"

typedef struct Bond
{
	DebuggerId	debugger;		/* zero if nobody has this backend */
	Oid			role;			/* the debugger's */
	bool		launched;
	Channel    *channel;		/* open from the first message to the end of the call */
} Bond;

extern Bond bond;

extern TargetSlot *bond_slot(void);
extern void bond_release(void);
extern void bond_close_channel(void);

/* These fail if the debugger has gone. */
extern bool bond_send(MessageKind kind, const Command *answering, int sqlerrcode, const char *text, Size size);
extern Command *bond_receive(void);

#endif
