/*
 * value.h
 *		Any SQL value's shape, size and text.
 */
#ifndef PGSTEP_VALUE_H
#define PGSTEP_VALUE_H

#include "access/tupdesc.h"
#include "nodes/pg_list.h"
#include "utils/array.h"

/* Longer text is cut here, and can be read in pages of the same size. */
#define TEXT_PAGE_SIZE 4096

typedef struct ValueTree
{
	const char *name;
	Oid			type;
	int32		typmod;
	Datum		datum;
	bool		isnull;
	bool		unassigned;		/* a record with no shape yet */
	bool		wanted;			/* the user asked for it, however big it is */
	bool		page;			/* datum is a text holding one page of a longer value */
	int			fixed_dimensions;	/* datum is an array, of which this is a slice */
	int			subscripts[MAXDIM];
} ValueTree;

typedef enum Shape
{
	SHAPE_SCALAR,				/* its children, if it is long, are pages */
	SHAPE_RECORD,
	SHAPE_ARRAY,
	SHAPE_JSON_OBJECT,
	SHAPE_JSON_ARRAY,
	SHAPE_DEFERRED,				/* costly to print; its one child is itself, wanted */
} Shape;

#pragma GCC visibility push(hidden)

extern ValueTree *value_make(const char *name, Oid type, int32 typmod, Datum datum, bool isnull);
extern ValueTree *value_copy(const ValueTree *value, MemoryContext context);
extern Shape value_shape(const ValueTree *value);
extern Size value_stored_size(const ValueTree *value);
extern bool value_is_expanded(const ValueTree *value);
extern bool value_is_large(const ValueTree *value);
extern bool value_is_costly_to_open(const ValueTree *value);
extern char *value_text(const ValueTree *value, Size *size);
extern char *value_short_text(const ValueTree *value);
extern char *value_whole_text(const ValueTree *value);
extern List *value_text_pages(const ValueTree *value, int start, int count);
extern TupleDesc value_descriptor(const ValueTree *value);
extern uint32 value_jsonb_header(const ValueTree *value);

#pragma GCC visibility pop

#endif
