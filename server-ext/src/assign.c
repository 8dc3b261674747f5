/*
 * assign.c
 *		Changes a variable, or a part of one.  Only under guard_run().
 *
 * The new value is built and checked apart from the old, and stored last, so
 * a refusal changes nothing.  The old value is left until the call ends: an
 * outer frame is in the middle of an expression, which may point into it.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "funcapi.h"
#include "nodes/makefuncs.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "assign.h"
#include "children.h"
#include "evaluate.h"
#include "scope.h"

static Datum
convert_through_text(const ValueTree *from, const ValueTree *to)
{
	Oid			input;
	Oid			parameter;

	getTypeInputInfo(to->type, &input, &parameter);
	return OidInputFunctionCall(input, from->isnull ? NULL : value_whole_text(from), parameter, to->typmod);
}

/* Converts as PL/pgSQL's assignment does: by an assignment cast if there is one, and else through text. */
static ValueTree *
convert(const ValueTree *from, const ValueTree *to)
{
	ValueTree  *result = value_make(to->name, to->type, to->typmod, from->datum, from->isnull);
	Node	   *cast = NULL;
	int16		typlen;
	bool		byval;

	if (to->type == RECORDOID)
	{
		if (!from->isnull && !type_is_rowtype(from->type))
			ereport(ERROR,
					(errcode(ERRCODE_DATATYPE_MISMATCH),
					 errmsg("cannot assign a value of type %s to record \"%s\"", format_type_be(from->type), to->name)));
		return result;
	}

	get_typlenbyval(from->type, &typlen, &byval);
	if (from->type != RECORDOID)
		cast = coerce_to_target_type(NULL,
									 (Node *) makeConst(from->type, from->typmod, get_typcollation(from->type), typlen,
														from->datum, from->isnull, byval),
									 from->type, to->type, to->typmod, COERCION_ASSIGNMENT, COERCE_IMPLICIT_CAST, -1);
	if (cast == NULL)
		result->datum = convert_through_text(from, to);
	else
	{
		EState	   *estate = CreateExecutorState();

		assign_expr_collations(NULL, cast);
		result->datum = ExecEvalExprSwitchContext(ExecPrepareExpr((Expr *) cast, estate),
												  GetPerTupleExprContext(estate), &result->isnull);
		get_typlenbyval(to->type, &typlen, &byval);
		if (!result->isnull)
			result->datum = datumCopy(result->datum, byval, typlen);
		FreeExecutorState(estate);
	}
	return result;
}

static Datum
with_field(const ValueTree *record, int index, const ValueTree *field)
{
	TupleDesc	descriptor = BlessTupleDesc(value_descriptor(record));
	List	   *fields = value_children(record, 0, descriptor->natts);
	Datum	   *values = palloc0(descriptor->natts * sizeof(Datum));
	bool	   *nulls = palloc(descriptor->natts * sizeof(bool));
	int			child = 0;

	for (int i = 0; i < descriptor->natts; i++)
	{
		const ValueTree *source;

		nulls[i] = true;
		if (TupleDescAttr(descriptor, i)->attisdropped)
			continue;
		source = child == index ? field : list_nth(fields, child);
		values[i] = source->datum;
		nulls[i] = source->isnull;
		child++;
	}
	return HeapTupleGetDatum(heap_form_tuple(descriptor, values, nulls));
}

/* "place" is the element as it was read, which knows its subscripts. */
static Datum
with_element(const ValueTree *array, ValueTree *place, const ValueTree *element)
{
	int16		typlen;
	bool		byval;
	char		align;

	get_typlenbyvalalign(place->type, &typlen, &byval, &align);
	return array_set_element(PointerGetDatum(DatumGetArrayTypeP(array->datum)), array->fixed_dimensions + 1,
							 place->subscripts, element->datum, element->isnull, -1, typlen, byval, align);
}

/* Returns a copy of "old" in which the part that the steps lead to is "replacement". */
static ValueTree *
replace(const ValueTree *old, const int *steps, int step_count, const ValueTree *replacement)
{
	Shape		shape = value_shape(old);
	ValueTree  *place;
	ValueTree  *part;
	ValueTree  *result;

	if (step_count == 0 && old->fixed_dimensions > 0)
		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("cannot assign to a slice of an array"),
				 errhint("Set one element, or the whole array.")));
	if (step_count == 0)
		return convert(replacement, old);

	place = value_child(old, steps[0]);
	if (shape == SHAPE_DEFERRED)
		return replace(place, steps + 1, step_count - 1, replacement);
	if (shape != SHAPE_RECORD && shape != SHAPE_ARRAY)
		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("cannot assign to a part of a value of type %s", format_type_be(old->type)),
				 errhint("Set the whole value, to an expression such as jsonb_set(...) or overlay(...).")));

	part = replace(place, steps + 1, step_count - 1, replacement);
	result = value_make(old->name, old->type, old->typmod, (Datum) 0, false);
	if (shape == SHAPE_RECORD)
		result->datum = with_field(old, steps[0], part);
	else
		result->datum = place->fixed_dimensions > 0 ? part->datum : with_element(old, place, part);

	if (get_typtype(old->type) == TYPTYPE_DOMAIN)
		domain_check(result->datum, false, old->type, NULL, NULL);
	return result;
}

static void
store_scalar(PLpgSQL_execstate *estate, PLpgSQL_var *var, const ValueTree *value)
{
	MemoryContext old = MemoryContextSwitchTo(estate->datum_context);

	var->value = value->isnull ? (Datum) 0 : datumCopy(value->datum, var->datatype->typbyval, var->datatype->typlen);
	var->isnull = value->isnull;
	var->freeval = !value->isnull && !var->datatype->typbyval;
	MemoryContextSwitchTo(old);
}

static void
store_record(PLpgSQL_execstate *estate, PLpgSQL_rec *rec, const ValueTree *value)
{
	ExpandedRecordHeader *record = NULL;

	if (!value->isnull)
	{
		HeapTupleData tuple = {.t_data = DatumGetHeapTupleHeader(value->datum)};
		bool		anonymous = value->type == RECORDOID;

		tuple.t_len = HeapTupleHeaderGetDatumLength(tuple.t_data);
		if (rec->erh != NULL && rec->erh->fvalue != NULL)
		{
			/* A trigger may read NEW.tableoid and NEW.ctid. */
			tuple.t_tableOid = rec->erh->fvalue->t_tableOid;
			tuple.t_self = rec->erh->fvalue->t_self;
		}
		record = make_expanded_record_from_typeid(anonymous ? HeapTupleHeaderGetTypeId(tuple.t_data) : value->type,
												  anonymous ? HeapTupleHeaderGetTypMod(tuple.t_data) : -1,
												  CurrentMemoryContext);
		expanded_record_set_tuple(record, &tuple, true, true);
	}
	else if (value->type != RECORDOID)
		record = make_expanded_record_from_typeid(value->type, -1, CurrentMemoryContext);

	if (record != NULL)
		TransferExpandedRecord(record, estate->datum_context);
	rec->erh = record;
}

void
assign_expression(const Frame *frame, const ValuePath *path, const char *expression)
{
	Variable   *variable = scope_root(frame, path);
	ValueTree  *old = scope_read(frame, variable);
	ValueTree  *value;

	if (variable->case_subject)
		ereport(ERROR,
				(errcode(ERRCODE_ERROR_IN_ASSIGNMENT),
				 errmsg("cannot change the value that a CASE has tested")));
	if (variable->datum->isconst)
		ereport(ERROR,
				(errcode(ERRCODE_ERROR_IN_ASSIGNMENT),
				 errmsg("variable \"%s\" is declared CONSTANT", old->name)));

	value = replace(old, path->steps + 1, path->length - 1, evaluate_expression(frame, expression, PURPOSE_WATCH));
	if (value->isnull && variable->datum->notnull)
		ereport(ERROR,
				(errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
				 errmsg("variable \"%s\" is declared NOT NULL", old->name)));

	if (variable->datum->dtype == PLPGSQL_DTYPE_REC)
		store_record(frame->estate, (PLpgSQL_rec *) variable->datum, value);
	else
		store_scalar(frame->estate, (PLpgSQL_var *) variable->datum, value);
}
