/*
 * children.c
 *		A value's fields, elements, members or pages, a few at a time.
 *
 * Every variable's children are counted at every step, so only listing them
 * may take time in proportion to a large value.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/arrayaccess.h"
#include "utils/builtins.h"
#include "utils/expandedrecord.h"
#include "utils/jsonb.h"
#include "utils/lsyscache.h"

#include "children.h"
#include "json_text.h"

static int
count_fields(TupleDesc descriptor)
{
	int			count = 0;

	for (int i = 0; descriptor != NULL && i < descriptor->natts; i++)
		count += !TupleDescAttr(descriptor, i)->attisdropped;
	return count;
}

static List *
record_fields(const ValueTree *value, int start, int count)
{
	TupleDesc	descriptor = value_descriptor(value);
	HeapTupleData tuple = {0};
	List	   *fields = NIL;
	int			index = 0;

	if (!value->isnull && !value_is_expanded(value))
	{
		tuple.t_data = DatumGetHeapTupleHeader(value->datum);
		tuple.t_len = HeapTupleHeaderGetDatumLength(tuple.t_data);
	}

	for (int i = 0; descriptor != NULL && i < descriptor->natts && list_length(fields) < count; i++)
	{
		Form_pg_attribute attribute = TupleDescAttr(descriptor, i);
		ValueTree  *field;

		if (attribute->attisdropped || index++ < start)
			continue;
		field = value_make(NameStr(attribute->attname), attribute->atttypid, attribute->atttypmod, (Datum) 0, true);
		if (tuple.t_data != NULL)
			field->datum = heap_getattr(&tuple, i + 1, descriptor, &field->isnull);
		else if (!value->isnull)
			field->datum = expanded_record_get_field((ExpandedRecordHeader *) DatumGetEOHP(value->datum), i + 1,
													 &field->isnull);
		field->datum = MakeExpandedObjectReadOnly(field->datum, field->isnull, attribute->attlen);
		fields = lappend(fields, field);
	}
	return fields;
}

static int
array_length_here(const ValueTree *value)
{
	AnyArrayType *array;

	if (value->isnull)
		return 0;
	if (value_is_expanded(value))
		array = DatumGetAnyArrayP(value->datum);
	else
		array = (AnyArrayType *) PG_DETOAST_DATUM_SLICE(value->datum, 0, ARR_OVERHEAD_NONULLS(MAXDIM));
	return AARR_NDIM(array) == 0 ? 0 : AARR_DIMS(array)[value->fixed_dimensions];
}

static List *
array_elements(const ValueTree *value, int start, int count)
{
	int			dimension = value->fixed_dimensions;
	int			length = array_length_here(value);
	int32		typmod = value->typmod;
	Oid			base = getBaseTypeAndTypmod(value->type, &typmod);
	AnyArrayType *array;
	ValueTree	slice = *value;
	List	   *elements = NIL;
	array_iter	iterator;
	int			position = 0;
	int16		typlen;
	bool		byval;
	char		align;

	if (start >= length)
		return NIL;
	array = DatumGetAnyArrayP(value->datum);
	get_typlenbyvalalign(AARR_ELEMTYPE(array), &typlen, &byval, &align);
	array_iter_setup(&iterator, array);

	slice.type = base;
	slice.typmod = typmod;
	slice.fixed_dimensions++;
	if (!value_is_expanded(value))
		slice.datum = PointerGetDatum(array);

	for (int i = start; i < length && i - start < count; i++)
	{
		ValueTree  *element = palloc(sizeof(ValueTree));

		*element = slice;
		element->subscripts[dimension] = AARR_LBOUND(array)[dimension] + i;
		element->name = psprintf("[%d]", element->subscripts[dimension]);
		if (slice.fixed_dimensions == AARR_NDIM(array))
		{
			int			offset = ArrayGetOffset(AARR_NDIM(array), AARR_DIMS(array), AARR_LBOUND(array), element->subscripts);

			element->type = AARR_ELEMTYPE(array);
			element->fixed_dimensions = 0;
			for (; position <= offset; position++)
				element->datum = array_iter_next(&iterator, &element->isnull, position, typlen, byval, align);
		}
		elements = lappend(elements, element);
	}
	return elements;
}

/* Makes a slice, which shares the datum of its whole array, into an array of its own. */
ValueTree *
value_cut_out(const ValueTree *slice)
{
	ArrayType  *array = DatumGetArrayTypeP(slice->datum);
	int			fixed = slice->fixed_dimensions;
	int			offset = 0;
	Datum	   *elements;
	bool	   *nulls;
	int			count;
	int16		typlen;
	bool		byval;
	char		align;

	for (int i = 0; i < ARR_NDIM(array); i++)
		offset = offset * ARR_DIMS(array)[i] + (i < fixed ? slice->subscripts[i] - ARR_LBOUND(array)[i] : 0);
	get_typlenbyvalalign(ARR_ELEMTYPE(array), &typlen, &byval, &align);
	deconstruct_array(array, ARR_ELEMTYPE(array), typlen, byval, align, &elements, &nulls, &count);
	array = construct_md_array(elements + offset, nulls + offset, ARR_NDIM(array) - fixed, ARR_DIMS(array) + fixed,
							   ARR_LBOUND(array) + fixed, ARR_ELEMTYPE(array), typlen, byval, align);
	return value_make(slice->name, slice->type, slice->typmod, PointerGetDatum(array), false);
}

static List *
jsonb_members(const ValueTree *value, int start, int count)
{
	JsonbIterator *iterator = JsonbIteratorInit(&DatumGetJsonbP(value->datum)->root);
	JsonbIteratorToken token;
	JsonbValue	item;
	JsonbValue	key = {0};
	List	   *members = NIL;
	int			index = 0;

	while (list_length(members) < count && (token = JsonbIteratorNext(&iterator, &item, true)) != WJB_DONE)
	{
		if (token == WJB_KEY)
			key = item;
		else if ((token == WJB_VALUE || token == WJB_ELEM) && index++ >= start)
		{
			char	   *name = token == WJB_ELEM ? psprintf("[%d]", index - 1) : pnstrdup(key.val.string.val, key.val.string.len);

			members = lappend(members, value_make(name, JSONBOID, -1, JsonbPGetDatum(JsonbValueToJsonb(&item)), false));
		}
	}
	return members;
}

/* Text json is read as it stands: jsonb would reorder its keys and drop repeated ones. */
static List *
json_members(const ValueTree *value, int start, int count)
{
	JsonTextMember member = json_text_open(value_whole_text(value));
	List	   *members = NIL;

	for (int index = 0; list_length(members) < count && json_text_next(&member); index++)
	{
		if (index >= start)
			members = lappend(members,
							  value_make(member.key ? json_text_key(&member) : psprintf("[%d]", index), JSONOID, -1,
										 PointerGetDatum(cstring_to_text_with_len(member.value, member.value_length)),
										 false));
	}
	return members;
}

static int
count_json_members(const ValueTree *value)
{
	JsonTextMember member;
	int			count = 0;

	if (getBaseType(value->type) == JSONBOID)
		return value_jsonb_header(value) & JB_CMASK;
	for (member = json_text_open(value_whole_text(value)); json_text_next(&member);)
		count++;
	return count;
}

int
value_child_count(const ValueTree *value)
{
	switch (value_shape(value))
	{
		case SHAPE_RECORD:
			return count_fields(value_descriptor(value));
		case SHAPE_ARRAY:
			return array_length_here(value);
		case SHAPE_JSON_OBJECT:
		case SHAPE_JSON_ARRAY:
			return count_json_members(value);
		case SHAPE_DEFERRED:
			return 1;
		case SHAPE_SCALAR:
			break;
	}
	return 0;
}

List *
value_children(const ValueTree *value, int start, int count)
{
	ValueTree  *wanted;

	CHECK_FOR_INTERRUPTS();
	if (start < 0 || count <= 0)
		return NIL;

	switch (value_shape(value))
	{
		case SHAPE_RECORD:
			return record_fields(value, start, count);
		case SHAPE_ARRAY:
			return array_elements(value, start, count);
		case SHAPE_JSON_OBJECT:
		case SHAPE_JSON_ARRAY:
			return (getBaseType(value->type) == JSONBOID ? jsonb_members : json_members) (value, start, count);
		case SHAPE_DEFERRED:
			wanted = palloc(sizeof(ValueTree));
			*wanted = *value;
			wanted->wanted = true;
			return start == 0 ? list_make1(wanted) : NIL;
		case SHAPE_SCALAR:
			break;
	}
	return value->isnull || value->page ? NIL : value_text_pages(value, start, count);
}

ValueTree *
value_child(const ValueTree *value, int index)
{
	List	   *children = value_children(value, index, 1);

	if (children == NIL)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("\"%s\" has no part number %d", value->name, index)));
	return linitial(children);
}
