/*
 * measurements.h
 *		Adds up a ledger, as JSON.
 */
#ifndef PGSTEP_MEASUREMENTS_H
#define PGSTEP_MEASUREMENTS_H

#include "ledger.h"

#pragma GCC visibility push(hidden)

extern char *measurements_as_json(const Ledger *ledger);

#pragma GCC visibility pop

#endif
