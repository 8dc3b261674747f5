/*
 * evaluate.h
 *		Runs the debugger's SQL in a paused frame.  Only under guard_run().
 */
#ifndef PGSTEP_EVALUATE_H
#define PGSTEP_EVALUATE_H

#include "executor/spi.h"

#include "names.h"
#include "protocol.h"
#include "value.h"

#define MAX_RESULT_ROWS 200

#pragma GCC visibility push(hidden)

extern void evaluate_connect(const Frame *frame);
extern SPIPlanPtr evaluate_prepare(Names *names, const char *sql, Purpose purpose);
extern Query *evaluate_only_select(SPIPlanPtr plan);
extern ValueTree *evaluate_expression(const Frame *frame, const char *expression, Purpose purpose);
extern void evaluate_statement(StringInfo out, const Frame *frame, const char *sql, Purpose purpose);

#pragma GCC visibility pop

#endif
