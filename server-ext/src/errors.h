/*
 * errors.h
 *		Whether an error is to stop the call that it is about to unwind.
 */
#ifndef PGSTEP_ERRORS_H
#define PGSTEP_ERRORS_H

#include "report.h"

#pragma GCC visibility push(hidden)

extern int	errors_find_handler(const PLpgSQL_stmt_block *block, int sqlerrcode);
extern bool errors_are_watched(void);
extern bool errors_leave_backend_sound(const ErrorData *error);
extern bool errors_was_shown(const ErrorData *error);
extern void errors_note_shown(const ErrorData *error, bool was_shown);
extern void errors_check(Stop *stop, const ErrorData *error);

#pragma GCC visibility pop

#endif
