/*
 * report.h
 *		The JSON that a held target sends about itself.
 */
#ifndef PGSTEP_REPORT_H
#define PGSTEP_REPORT_H

#include "lib/stringinfo.h"

#include "frames.h"
#include "protocol.h"
#include "routine.h"

typedef struct Stop
{
	const char *reason;
	List	   *breakpoint_ids;
	const char *problem;		/* why a condition failed */
	const ErrorData *error;		/* what is about to unwind the call */
	bool		caught;			/* ... unless a handler is in force */
} Stop;

#pragma GCC visibility push(hidden)

extern void report_stop(StringInfo out, const Stop *stop, Oid role);
extern void report_bare_stop(StringInfo out, const Stop *stop, const char *problem);
extern void report_expiry(StringInfo out, int seconds_left);
extern void report_log(StringInfo out, int breakpoint_id, const char *text);
extern void report_notice(StringInfo out, const ErrorData *notice);
extern void report_stack(StringInfo out, const char *key, Oid role);

/* The caller has checked that the debugger may see the frame. */
extern void report_variables(StringInfo out, const char *key, const Frame *frame);
extern void report_value(StringInfo out, const Frame *frame, const ValuePath *path);
extern void report_children(StringInfo out, const Frame *frame, const ValuePath *path, int start, int count);
extern void report_whole_text(StringInfo out, const Frame *frame, const ValuePath *path);
extern void report_routine(StringInfo out, Routine *routine);
extern void report_source(StringInfo out, const Frame *frame);

#pragma GCC visibility pop

#endif
