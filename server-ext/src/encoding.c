/*
 * encoding.c
 *		Text of the database that has no form in UTF-8.
 *
 * A code page such as WIN1252 accepts bytes that stand for no character.  They
 * must fail neither a target's call nor the reading of a whole profile.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"

#include "encoding.h"

/* NULL if it has no such form. */
const char *
encoding_to_utf8(const char *text)
{
	MemoryContext context = CurrentMemoryContext;
	ErrorContextCallback *error_context = error_context_stack;
	const char *volatile converted = NULL;

	if (GetDatabaseEncoding() == PG_SQL_ASCII || GetDatabaseEncoding() == PG_UTF8 ||
		GetDatabaseEncoding() == PG_MULE_INTERNAL)
		return text;

	/* A conversion holds no resource that would need a subtransaction to release. */
	PG_TRY();
	{
		error_context_stack = NULL;
		converted = pg_server_to_any(text, strlen(text), PG_UTF8);
	}
	PG_CATCH();
	{
		if (ERRCODE_TO_CATEGORY(geterrcode()) != ERRCODE_DATA_EXCEPTION)
			PG_RE_THROW();
		MemoryContextSwitchTo(context);
		FlushErrorState();
	}
	PG_END_TRY();
	error_context_stack = error_context;
	return converted;
}

/* Puts a question mark for each character that has none.  The result is in the database's encoding. */
const char *
encoding_make_sendable(const char *text)
{
	StringInfoData out;

	if (encoding_to_utf8(text) != NULL)
		return text;

	initStringInfo(&out);
	while (*text != '\0')
	{
		char	   *character = pnstrdup(text, pg_encoding_mblen(GetDatabaseEncoding(), text));

		appendStringInfoString(&out, encoding_to_utf8(character) != NULL ? character : "?");
		text += strlen(character);
		pfree(character);
	}
	return out.data;
}
