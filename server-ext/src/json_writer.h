/*
 * json_writer.h
 *		Appends JSON to a string, placing the commas.
 */
#ifndef PGSTEP_JSON_WRITER_H
#define PGSTEP_JSON_WRITER_H

#include "lib/stringinfo.h"

#pragma GCC visibility push(hidden)

/* A NULL key writes an array element.  A NULL string and a false flag are left out. */
extern void write_open(StringInfo out, const char *key, char bracket);
extern void write_string(StringInfo out, const char *key, const char *value);
extern void write_integer(StringInfo out, const char *key, int64 value);
extern void write_flag(StringInfo out, const char *key, bool value);
extern void write_literal(StringInfo out, const char *key, const char *json);

#define write_close(out, bracket) appendStringInfoChar(out, bracket)

#pragma GCC visibility pop

#endif
