/*
 * value.c
 *		Any SQL value's shape, size and text.
 *
 * Every variable is described at every step, so nothing but value_text_pages()
 * and value_whole_text() may take time in proportion to a large value.
 *
 * Values are printed by their types' output functions.  Casts, which users
 * can define, are never run.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/expandedrecord.h"
#include "utils/jsonb.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "json_text.h"
#include "value.h"

#define LARGE_VALUE_SIZE (64 * 1024)

ValueTree *
value_make(const char *name, Oid type, int32 typmod, Datum datum, bool isnull)
{
	ValueTree  *value = palloc(sizeof(ValueTree));

	*value = (ValueTree) {.name = name,.type = type,.typmod = typmod,.datum = datum,.isnull = isnull};
	return value;
}

/* The copy is flat, and has no pointer into TOAST. */
ValueTree *
value_copy(const ValueTree *value, MemoryContext context)
{
	MemoryContext old = MemoryContextSwitchTo(context);
	ValueTree  *copy = palloc(sizeof(ValueTree));
	int16		typlen;
	bool		byval;

	get_typlenbyval(value->type, &typlen, &byval);
	*copy = *value;
	copy->name = pstrdup(value->name);
	if (!value->isnull)
		copy->datum = typlen == -1 ? PointerGetDatum(PG_DETOAST_DATUM_COPY(value->datum)) :
			datumCopy(value->datum, byval, typlen);
	MemoryContextSwitchTo(old);
	return copy;
}

bool
value_is_expanded(const ValueTree *value)
{
	return VARATT_IS_EXTERNAL_EXPANDED(DatumGetPointer(value->datum));
}

/* Its output is its bytes, so a part of it can be had without the rest. */
static bool
is_plain_text(const ValueTree *value)
{
	Oid			base = getBaseType(value->type);

	return value->page || base == TEXTOID || base == VARCHAROID || base == BPCHAROID || base == JSONOID;
}

/* Zero where it is fixed, or not known without flattening. */
Size
value_stored_size(const ValueTree *value)
{
	if (value->isnull || get_typlen(value->type) != -1 || value_is_expanded(value))
		return 0;
	return toast_raw_datum_size(value->datum) - VARHDRSZ;
}

bool
value_is_large(const ValueTree *value)
{
	return value_stored_size(value) > LARGE_VALUE_SIZE;
}

/* Reaching even its first child means decompressing or fetching all of it. */
bool
value_is_costly_to_open(const ValueTree *value)
{
	return value_is_large(value) && VARATT_IS_EXTENDED(DatumGetPointer(value->datum));
}

uint32
value_jsonb_header(const ValueTree *value)
{
	return ((Jsonb *) PG_DETOAST_DATUM_SLICE(value->datum, 0, sizeof(uint32)))->root.header;
}

Shape
value_shape(const ValueTree *value)
{
	Oid			base = getBaseType(value->type);
	bool		deferred;

	if (value->page)
		return SHAPE_SCALAR;
	if (type_is_rowtype(base))
		return SHAPE_RECORD;
	if (OidIsValid(get_element_type(base)))
		return SHAPE_ARRAY;
	if (value->isnull)
		return SHAPE_SCALAR;

	if (base == JSONBOID)
	{
		uint32		header = value_jsonb_header(value);

		if ((header & JB_FSCALAR) == 0)
			return header & JB_FOBJECT ? SHAPE_JSON_OBJECT : SHAPE_JSON_ARRAY;
	}

	deferred = !value->wanted && value_is_large(value);
	if (base == JSONOID && !deferred)
	{
		char		first = json_text_first_token(value_whole_text(value));

		return first == '{' ? SHAPE_JSON_OBJECT : first == '[' ? SHAPE_JSON_ARRAY : SHAPE_SCALAR;
	}
	return deferred && (base == JSONOID || !is_plain_text(value)) ? SHAPE_DEFERRED : SHAPE_SCALAR;
}

char *
value_whole_text(const ValueTree *value)
{
	Oid			output;
	bool		varlena;

	if (is_plain_text(value))
		return TextDatumGetCString(value->datum);
	getTypeOutputInfo(value->type, &output, &varlena);
	return OidOutputFunctionCall(output, value->datum);
}

/* How many of the bytes make whole characters within the limit.  SQL_ASCII most often holds UTF-8. */
static int
clip(const char *text, int length, int limit)
{
	if (length <= limit)
		return length;
	return pg_encoding_mbcliplen(GetDatabaseEncoding() == PG_SQL_ASCII ? PG_UTF8 : GetDatabaseEncoding(),
								 text, length, limit);
}

/* Returns the first page of the value's output, and the size of all of it. */
char *
value_text(const ValueTree *value, Size *size)
{
	char	   *text;

	if (is_plain_text(value))
	{
		*size = toast_raw_datum_size(value->datum) - VARHDRSZ;
		text = text_to_cstring(PG_DETOAST_DATUM_SLICE(value->datum, 0, TEXT_PAGE_SIZE + 2 * MAX_MULTIBYTE_CHAR_LEN));
	}
	else
	{
		text = value_whole_text(value);
		*size = strlen(text);
	}
	if (!value->page)
		text[clip(text, strlen(text), TEXT_PAGE_SIZE)] = '\0';
	return text;
}

/* The first page, with a mark if there is more. */
char *
value_short_text(const ValueTree *value)
{
	Size		size;
	char	   *text = value_text(value, &size);

	return size > strlen(text) ? psprintf("%s...", text) : text;
}

/* Page N ends at the last character boundary within (N + 1) * TEXT_PAGE_SIZE bytes. */
List *
value_text_pages(const ValueTree *value, int start, int count)
{
	char	   *text = value_whole_text(value);
	int			length = strlen(text);
	int			from;
	List	   *pages = NIL;

	if (length <= TEXT_PAGE_SIZE || (int64) start * TEXT_PAGE_SIZE >= length)
		return NIL;

	from = clip(text, length, start * TEXT_PAGE_SIZE);
	for (int page = start; page - start < count && from < length; page++)
	{
		int			size = clip(text + from, length - from, (page + 1) * TEXT_PAGE_SIZE - from);
		ValueTree  *child = value_make(psprintf("[%d..%d]", from + 1, from + size), TEXTOID, -1,
									   PointerGetDatum(cstring_to_text_with_len(text + from, size)), false);

		child->page = true;
		pages = lappend(pages, child);
		from += size;
	}
	return pages;
}

/* A record's fields.  NULL for an anonymous record that is NULL. */
TupleDesc
value_descriptor(const ValueTree *value)
{
	Oid			base = getBaseType(value->type);
	HeapTupleHeader tuple;

	if (!value->isnull && value_is_expanded(value))
		return CreateTupleDescCopy(expanded_record_get_tupdesc((ExpandedRecordHeader *) DatumGetEOHP(value->datum)));
	if (base != RECORDOID)
		return lookup_rowtype_tupdesc_copy(base, -1);
	if (value->isnull)
		return NULL;
	tuple = DatumGetHeapTupleHeader(value->datum);
	return lookup_rowtype_tupdesc_copy(HeapTupleHeaderGetTypeId(tuple), HeapTupleHeaderGetTypMod(tuple));
}
