/*
 * markers.h
 *		Shows which empty arm a statement takes.
 */
#ifndef PGSTEP_MARKERS_H
#define PGSTEP_MARKERS_H

#include "probes.h"

#pragma GCC visibility push(hidden)

extern bool markers_are_needed(PLpgSQL_stmt *statement);
extern void markers_plant(Routine *routine, PLpgSQL_stmt *statement, const Probe *probe);
extern void markers_pull_up(void);
extern void marker_hide(PLpgSQL_execstate *estate, const PLpgSQL_stmt *marker);
extern int	marker_arm(const PLpgSQL_stmt *statement);

#pragma GCC visibility pop

#endif
