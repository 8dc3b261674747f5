/*
 * encoding.h
 *		Text of the database that has no form in UTF-8.
 */
#ifndef PGSTEP_ENCODING_H
#define PGSTEP_ENCODING_H

#pragma GCC visibility push(hidden)

extern const char *encoding_to_utf8(const char *text);
extern const char *encoding_make_sendable(const char *text);

#pragma GCC visibility pop

#endif
