/*
 * json_text.c
 *		Steps through the members of a json value without parsing them.
 *
 * The server's parser has another interface in nearly every release, and
 * rejects some escapes that the json type stores.  The text was validated on
 * input, so finding where a member ends is all that is left to do.
 */
#include "postgres.h"

#include "utils/builtins.h"
#include "utils/jsonb.h"

#include "json_text.h"

#define WHITESPACE " \t\r\n"

static const char *
skip_string(const char *at)
{
	for (at++; *at != '\0' && *at != '"'; at++)
	{
		if (*at == '\\' && at[1] != '\0')
			at++;
	}
	return *at == '"' ? at + 1 : at;
}

static const char *
skip_value(const char *at)
{
	int			depth = 0;

	while (*at != '\0' && (depth > 0 || strchr(",:]}" WHITESPACE, *at) == NULL))
	{
		depth += (*at == '{' || *at == '[') - (*at == '}' || *at == ']');
		at = *at == '"' ? skip_string(at) : at + 1;
	}
	return at;
}

char
json_text_first_token(const char *json)
{
	return json[strspn(json, WHITESPACE)];
}

JsonTextMember
json_text_open(const char *container)
{
	container += strspn(container, WHITESPACE);
	return (JsonTextMember) {.rest = container + 1,.in_object = *container == '{'};
}

bool
json_text_next(JsonTextMember *member)
{
	const char *at = member->rest + strspn(member->rest, "," WHITESPACE);

	if (*at == '\0' || *at == '}' || *at == ']')
		return false;
	if (member->in_object)
	{
		member->key = at;
		at = skip_string(at);
		member->key_length = at - member->key;
		at += strspn(at, ":" WHITESPACE);
	}
	member->value = at;
	member->rest = skip_value(at);
	member->value_length = member->rest - at;
	return member->value_length > 0;
}

char *
json_text_key(const JsonTextMember *member)
{
	char	   *quoted = pnstrdup(member->key, member->key_length);
	JsonbValue	key;

	/* A \u escape may have no character in the server's encoding, so such a key is shown as it is written. */
	if (strchr(quoted, '\\') == NULL || strstr(quoted, "\\u") != NULL)
		return pnstrdup(member->key + 1, member->key_length - 2);
	JsonbExtractScalar(&DatumGetJsonbP(DirectFunctionCall1(jsonb_in, CStringGetDatum(quoted)))->root, &key);
	return pnstrdup(key.val.string.val, key.val.string.len);
}
