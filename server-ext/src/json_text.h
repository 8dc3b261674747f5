/*
 * json_text.h
 *		Steps through the members of a json value without parsing them.
 */
#ifndef PGSTEP_JSON_TEXT_H
#define PGSTEP_JSON_TEXT_H

typedef struct JsonTextMember
{
	const char *rest;
	bool		in_object;
	const char *key;			/* with its quotes; NULL in an array */
	int			key_length;
	const char *value;
	int			value_length;
} JsonTextMember;

#pragma GCC visibility push(hidden)

extern char json_text_first_token(const char *json);
extern JsonTextMember json_text_open(const char *container);
extern bool json_text_next(JsonTextMember *member);
extern char *json_text_key(const JsonTextMember *member);

#pragma GCC visibility pop

#endif
