/*
 * routine.c
 *		What pgstep knows of a compiled routine.
 *
 * A Routine lives in the compiled function's own memory context, so it goes
 * when the function is compiled again or the DO block ends.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_proc.h"
#include "utils/builtins.h"
#include "utils/hsearch.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/regproc.h"
#include "utils/syscache.h"

#include "compat.h"
#include "encoding.h"
#include "routine.h"

/* No body hashes to this, so no line breakpoint and no file fits code that has been replaced. */
#define UNKNOWN_BODY_HASH "unknown"

typedef struct RoutineEntry
{
	PLpgSQL_function *func;
	Routine    *routine;
} RoutineEntry;

static HTAB *routines = NULL;

Routine    *last_routine_found = NULL;

static void
forget(void *arg)
{
	Routine    *routine = arg;

	hash_search(routines, &routine->func, HASH_REMOVE, NULL);
	last_routine_found = NULL;
}

static bool
is_compiled_from(PLpgSQL_function *func, HeapTuple tuple)
{
	return compiled_xmin(func) == HeapTupleHeaderGetRawXmin(tuple->t_data) &&
		ItemPointerEquals(compiled_tid(func), &tuple->t_self);
}

static void
read_catalog(Routine *routine)
{
	HeapTuple	tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(routine->func->fn_oid));
	Form_pg_proc form;
	bool		isnull;

	if (!HeapTupleIsValid(tuple))
	{
		/* It was dropped while it ran. */
		routine->name = routine->signature = routine->func->fn_signature;
		return;
	}

	form = (Form_pg_proc) GETSTRUCT(tuple);
	routine->name = pstrdup(NameStr(form->proname));
	routine->schema = get_namespace_name(form->pronamespace);
	routine->signature = format_procedure_qualified(routine->func->fn_oid);
	routine->argument_count = form->pronargs;
	routine->argument_types = palloc(form->pronargs * sizeof(Oid));
	memcpy(routine->argument_types, form->proargtypes.values, form->pronargs * sizeof(Oid));
	if (is_compiled_from(routine->func, tuple))
		routine->body = TextDatumGetCString(SysCacheGetAttr(PROCOID, tuple, Anum_pg_proc_prosrc, &isnull));
	ReleaseSysCache(tuple);
}

static Routine *
describe(const Frame *frame)
{
	PLpgSQL_function *func = frame->estate->func;
	MemoryContext old = MemoryContextSwitchTo(func->fn_cxt);
	Routine    *routine = palloc0(sizeof(Routine));

	routine->func = func;
	routine->tree = statement_tree(func);
	routine->marks = palloc0((func->nstatements + 1) * sizeof(bool));
	if (OidIsValid(func->fn_oid))
		read_catalog(routine);
	else
	{
		routine->signature = "DO";
		routine->body = frame->inline_source ? pstrdup(frame->inline_source) : NULL;
	}
	MemoryContextSwitchTo(old);
	return routine;
}

Routine *
routine_look_up(const Frame *frame)
{
	PLpgSQL_function *func = frame->estate->func;
	RoutineEntry *entry;

	if (routines == NULL)
	{
		HASHCTL		control = {.keysize = sizeof(func),.entrysize = sizeof(RoutineEntry)};

		routines = hash_create("pgstep routines", 64, &control, HASH_ELEM | HASH_BLOBS);
	}

	entry = hash_search(routines, &func, HASH_FIND, NULL);
	if (entry == NULL)
	{
		Routine    *routine = describe(frame);

		entry = hash_search(routines, &func, HASH_ENTER, NULL);
		entry->routine = routine;
		routine->on_free.func = forget;
		routine->on_free.arg = routine;
		MemoryContextRegisterResetCallback(func->fn_cxt, &routine->on_free);
	}
	return last_routine_found = entry->routine;
}

/* SHA-256 of the body in UTF-8, with no carriage returns before line feeds.  Clients compute the same. */
static char *
hash_body(const char *body)
{
	const char *converted = encoding_to_utf8(body);
	bytea	   *bytes;
	bytea	   *digest;
	char	   *end;
	char	   *hex;

	/* One that has no such form is hashed as it is, and fits no file. */
	if (converted != NULL)
		body = converted;
	bytes = palloc(VARHDRSZ + strlen(body));
	end = VARDATA(bytes);
	for (; *body != '\0'; body++)
	{
		while (*body == '\n' && end > VARDATA(bytes) && end[-1] == '\r')
			end--;
		*end++ = *body;
	}
	SET_VARSIZE(bytes, end - (char *) bytes);

	digest = DatumGetByteaPP(DirectFunctionCall1(sha256_bytea, PointerGetDatum(bytes)));
	hex = palloc0(2 * VARSIZE_ANY_EXHDR(digest) + 1);
	hex_encode(VARDATA_ANY(digest), VARSIZE_ANY_EXHDR(digest), hex);
	pfree(bytes);
	return hex;
}

const char *
routine_body_hash(Routine *routine)
{
	if (routine->body == NULL)
		return UNKNOWN_BODY_HASH;
	if (routine->body_hash == NULL)
		routine->body_hash = MemoryContextStrdup(routine->func->fn_cxt, hash_body(routine->body));
	return routine->body_hash;
}

static bool
same_name(const char *a, const char *b)
{
	return a == NULL || b == NULL ? a == b : strcmp(a, b) == 0;
}

bool
routine_fits(Routine *routine, const RoutinePattern *pattern)
{
	if (!same_name(pattern->name, routine->name))
		return false;
	if (pattern->schema != NULL && !same_name(pattern->schema, routine->schema))
		return false;
	if (pattern->argument_count >= 0 && pattern->argument_count != routine->argument_count)
		return false;
	for (int i = 0; i < pattern->argument_count; i++)
	{
		if (pattern->argument_types[i] != routine->argument_types[i])
			return false;
	}
	return pattern->body_hash == NULL || strcmp(pattern->body_hash, routine_body_hash(routine)) == 0;
}

/* The CREATE statement, or NULL for a DO block and for code that has been replaced. */
char *
routine_definition(const Routine *routine)
{
	Datum		oid = ObjectIdGetDatum(routine->func->fn_oid);
	HeapTuple	tuple = SearchSysCache1(PROCOID, oid);
	bool		current;

	if (!HeapTupleIsValid(tuple))
		return NULL;
	current = is_compiled_from(routine->func, tuple);
	ReleaseSysCache(tuple);
	return current ? TextDatumGetCString(DirectFunctionCall1(pg_get_functiondef, oid)) : NULL;
}
