/*
 * outline.h
 *		Describes a routine for a profile's ledger.
 */
#ifndef PGSTEP_OUTLINE_H
#define PGSTEP_OUTLINE_H

#include "ledger.h"
#include "routine.h"

#pragma GCC visibility push(hidden)

extern LedgerRoutine *outline_enter(Ledger *ledger, Routine *routine);

#pragma GCC visibility pop

#endif
