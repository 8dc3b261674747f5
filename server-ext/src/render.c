/*
 * render.c
 *		Describes a value in JSON.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "children.h"
#include "json_writer.h"
#include "render.h"

#define PREVIEW_LENGTH 10

static const char *
scalar_kind(Oid type)
{
	switch (getBaseType(type))
	{
		case INT2OID:
		case INT4OID:
		case INT8OID:
		case OIDOID:
		case FLOAT4OID:
		case FLOAT8OID:
		case NUMERICOID:
			return "number";
		case BOOLOID:
			return "boolean";
		case JSONOID:
		case JSONBOID:
			return "json";
		default:
			return "text";
	}
}

/* Returns the size of the whole text. */
static Size
render_text(StringInfo out, const ValueTree *value)
{
	Size		size;
	char	   *text = value_text(value, &size);

	write_string(out, "text", text);
	if (size > strlen(text))
		write_integer(out, "size", size);
	return size;
}

static void
render_scalar(StringInfo out, const ValueTree *value)
{
	Size		size;

	write_string(out, "kind", scalar_kind(value->type));
	if (value->isnull)
		return;
	if (getBaseType(value->type) == BOOLOID)
		write_string(out, "text", DatumGetBool(value->datum) ? "true" : "false");
	else if ((size = render_text(out, value)) > TEXT_PAGE_SIZE && !value->page)
		write_integer(out, "indexedChildren", (size + TEXT_PAGE_SIZE - 1) / TEXT_PAGE_SIZE);
}

/* Writes the members of the value's JSON object, to which the caller may add. */
void
render_members(StringInfo out, const ValueTree *value, ValuePath *path, bool with_preview)
{
	Shape		shape = value_shape(value);
	bool		indexed = shape == SHAPE_ARRAY || shape == SHAPE_JSON_ARRAY;

	write_string(out, "name", value->name);
	write_open(out, "path", '[');
	for (int i = 0; i < path->length; i++)
		write_integer(out, NULL, path->steps[i]);
	write_close(out, ']');
	write_string(out, "type", value->typmod >= 0 && value->type != RECORDOID ?
				 format_type_with_typemod(value->type, value->typmod) : format_type_be(value->type));

	if (value->unassigned)
	{
		write_string(out, "kind", "unassigned");
		return;
	}
	write_flag(out, "isNull", value->isnull);

	switch (shape)
	{
		case SHAPE_SCALAR:
			render_scalar(out, value);
			return;
		case SHAPE_DEFERRED:
			write_string(out, "kind", "deferred");
			write_integer(out, "size", value_stored_size(value));
			break;
		case SHAPE_JSON_OBJECT:
		case SHAPE_JSON_ARRAY:
			write_string(out, "kind", "json");
			if (value_is_large(value))
				write_integer(out, "size", value_stored_size(value));
			else
				render_text(out, value);
			break;
		case SHAPE_RECORD:
		case SHAPE_ARRAY:
			write_string(out, "kind", indexed ? "array" : "record");
			if (with_preview && !value->isnull && !value_is_costly_to_open(value) && path->length < MAX_PATH_LENGTH)
				render_children(out, "preview", value, path, 0, PREVIEW_LENGTH, false);
			break;
	}
	write_integer(out, indexed ? "indexedChildren" : "namedChildren", value_child_count(value));
}

void
render_children(StringInfo out, const char *key, const ValueTree *value, ValuePath *path,
				int start, int count, bool with_preview)
{
	ListCell   *cell;

	if (path->length == MAX_PATH_LENGTH)
		ereport(ERROR,
				(errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				 errmsg("values can be expanded to at most %d levels", MAX_PATH_LENGTH)));

	path->length++;
	write_open(out, key, '[');
	foreach(cell, value_children(value, start, count))
	{
		path->steps[path->length - 1] = start + foreach_current_index(cell);
		write_open(out, NULL, '{');
		render_members(out, lfirst(cell), path, with_preview);
		write_close(out, '}');
	}
	write_close(out, ']');
	path->length--;
}
