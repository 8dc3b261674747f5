/*
 * json_writer.c
 *		Appends JSON to a string, placing the commas.
 */
#include "postgres.h"

#include "mb/pg_wchar.h"
#include "utils/json.h"

#include "json_writer.h"

static void
write_key(StringInfo out, const char *key)
{
	if (out->len > 0 && out->data[out->len - 1] != '{' && out->data[out->len - 1] != '[')
		appendStringInfoChar(out, ',');
	if (key != NULL)
	{
		appendStringInfoChar(out, '"');
		appendStringInfoString(out, key);
		appendStringInfoString(out, "\":");
	}
}

/* An SQL_ASCII database can hold bytes that are not UTF-8, and one of them would make the whole reply unsendable. */
static char *
replace_invalid_utf8(const char *text)
{
	StringInfoData valid;
	const char *end = text + strlen(text);

	initStringInfo(&valid);
	while (text < end)
	{
		int			length = pg_encoding_mblen(PG_UTF8, text);

		if (length <= end - text && pg_utf8_islegal((const unsigned char *) text, length))
		{
			appendBinaryStringInfo(&valid, text, length);
			text += length;
		}
		else
		{
			appendStringInfoString(&valid, "\xEF\xBF\xBD");
			text++;
		}
	}
	return valid.data;
}

void
write_open(StringInfo out, const char *key, char bracket)
{
	write_key(out, key);
	appendStringInfoChar(out, bracket);
}

void
write_string(StringInfo out, const char *key, const char *value)
{
	if (value == NULL)
		return;
	write_key(out, key);
	escape_json(out, GetDatabaseEncoding() == PG_SQL_ASCII ? replace_invalid_utf8(value) : value);
}

void
write_integer(StringInfo out, const char *key, int64 value)
{
	write_key(out, key);
	appendStringInfo(out, INT64_FORMAT, value);
}

void
write_flag(StringInfo out, const char *key, bool value)
{
	if (value)
		write_literal(out, key, "true");
}

void
write_literal(StringInfo out, const char *key, const char *json)
{
	write_key(out, key);
	appendStringInfoString(out, json);
}
