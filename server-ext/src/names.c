/*
 * names.c
 *		Lets the debugger's SQL name a frame's variables.
 *
 * plpgsql_parser_setup() will not do: it knows only the fields of a record
 * that the routine's own text mentions.  Here a variable becomes the
 * parameter numbered dno + 1, and a field is selected from the descriptor
 * that the record has now.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "children.h"
#include "names.h"
#include "routine.h"
#include "scope.h"

Names *
names_of(const Frame *frame)
{
	Names	   *names = palloc0(sizeof(Names));

	names->frame = frame;
	names->variables = scope_variables(frame);
	return names;
}

/* An alias is recorded nowhere but in the namespaces of compiled expressions. */
static Variable *
find_as_seen_by(const Names *names, PLpgSQL_stmt *statement, const char *name)
{
	PLpgSQL_expr *expression = statement ? statement_expression(statement) : NULL;

	for (PLpgSQL_nsitem *item = expression ? expression->ns : NULL; item != NULL; item = item->prev)
	{
		if (item->itemtype != PLPGSQL_NSTYPE_LABEL && strcmp(item->name, name) == 0)
			return scope_find(names->variables, item->itemno);
	}
	return NULL;
}

static Variable *
find_declared(const Names *names, const char *label, const char *name)
{
	for (int i = list_length(names->variables) - 1; i >= 0; i--)
	{
		Variable   *variable = list_nth(names->variables, i);

		if (!variable->case_subject && strcmp(variable->datum->refname, name) == 0 &&
			(label == NULL || (variable->label != NULL && strcmp(variable->label, label) == 0)))
			return variable;
	}
	return NULL;
}

static Variable *
find_variable(const Names *names, const char *name)
{
	Variable   *variable = find_as_seen_by(names, names->frame->estate->err_stmt, name);
	List	   *statements = routine_of(names->frame)->tree.in_order;

	if (variable == NULL)
		variable = find_declared(names, NULL, name);

	/* The current statement may have no expression, so ask the others. */
	for (int i = 0; variable == NULL && i < list_length(statements); i++)
		variable = find_as_seen_by(names, list_nth(statements, i), name);
	return variable;
}

static Expr *
make_parameter(Names *names, const Variable *variable, const ValueTree *value, int location)
{
	Param	   *parameter = makeNode(Param);

	if (value->unassigned)
		ereport(ERROR,
				(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				 errmsg("record \"%s\" is not assigned yet", value->name)));

	parameter->paramkind = PARAM_EXTERN;
	parameter->paramid = variable->datum->dno + 1;
	parameter->paramtype = value->type;
	parameter->paramtypmod = value->typmod;
	if (variable->datum->dtype == PLPGSQL_DTYPE_REC)
	{
		MemoryContext old = MemoryContextSwitchTo(GetMemoryChunkContext(names));

		names->records_used = bms_add_member(names->records_used, variable->datum->dno);
		MemoryContextSwitchTo(old);
	}
	else
		parameter->paramcollid = ((PLpgSQL_var *) variable->datum)->datatype->collation;
	parameter->location = location;
	return (Expr *) parameter;
}

static Expr *
select_attribute(Expr *record, TupleDesc descriptor, int index)
{
	Form_pg_attribute attribute = TupleDescAttr(descriptor, index);
	FieldSelect *select = makeNode(FieldSelect);

	select->arg = copyObject(record);
	select->fieldnum = index + 1;
	select->resulttype = attribute->atttypid;
	select->resulttypmod = attribute->atttypmod;
	select->resultcollid = attribute->attcollation;
	return (Expr *) select;
}

/* Moves *value to the field.  Returns NULL if there is none of that name. */
static Expr *
select_field(Expr *record, ValueTree **value, const char *name)
{
	TupleDesc	descriptor = value_shape(*value) == SHAPE_RECORD ? value_descriptor(*value) : NULL;
	int			child = 0;

	for (int i = 0; descriptor != NULL && i < descriptor->natts; i++)
	{
		if (TupleDescAttr(descriptor, i)->attisdropped)
			continue;
		if (strcmp(NameStr(TupleDescAttr(descriptor, i)->attname), name) == 0)
		{
			*value = value_child(*value, child);
			return select_attribute(record, descriptor, i);
		}
		child++;
	}
	return NULL;
}

/* The parser sees the fields of an anonymous record, as in (r).x or r.*, only if it is written as a row. */
static Expr *
spell_out(Expr *record, const ValueTree *value)
{
	TupleDesc	descriptor = value_descriptor(value);
	RowExpr    *row = makeNode(RowExpr);

	row->row_typeid = RECORDOID;
	row->row_format = COERCE_IMPLICIT_CAST;
	row->location = -1;
	for (int i = 0; i < descriptor->natts; i++)
	{
		if (TupleDescAttr(descriptor, i)->attisdropped)
			continue;
		row->args = lappend(row->args, select_attribute(record, descriptor, i));
		row->colnames = lappend(row->colnames, makeString(pstrdup(NameStr(TupleDescAttr(descriptor, i)->attname))));
	}
	return (Expr *) row;
}

static const char *
name_at(ColumnRef *reference, int index)
{
	Node	   *field = index < list_length(reference->fields) ? list_nth(reference->fields, index) : NULL;

	return field != NULL && IsA(field, String) ? strVal(field) : NULL;
}

/* Resolves variable, label.variable, and either with fields after it.  Returns NULL if it is none of those. */
static Node *
resolve(Names *names, ColumnRef *reference, bool must_have_field)
{
	const char *first = name_at(reference, 0);
	const char *second = name_at(reference, 1);
	Variable   *variable = first ? find_variable(names, first) : NULL;
	int			used = 1;
	ValueTree  *value;
	Expr	   *result;

	if (list_length(reference->fields) > 1 && (variable == NULL || variable->datum->dtype != PLPGSQL_DTYPE_REC))
	{
		variable = second ? find_declared(names, first, second) : NULL;
		used = 2;
	}
	if (variable == NULL)
		return NULL;

	value = scope_read(names->frame, variable);
	if (value->unassigned && !must_have_field && name_at(reference, used) != NULL)
		return NULL;
	result = make_parameter(names, variable, value, reference->location);
	for (; name_at(reference, used) != NULL; used++)
	{
		result = select_field(result, &value, name_at(reference, used));
		if (result == NULL && must_have_field)
			ereport(ERROR,
					(errcode(ERRCODE_UNDEFINED_COLUMN),
					 errmsg("\"%s\" has no field \"%s\"", value->name, name_at(reference, used))));
		if (result == NULL)
			return NULL;
	}
	return (Node *) (value->type == RECORDOID && !value->isnull ? spell_out(result, value) : result);
}

/* The next two settle a clash with a column as the routine's #variable_conflict does. */
static Node *
before_column(ParseState *pstate, ColumnRef *reference)
{
	Names	   *names = pstate->p_ref_hook_state;

	if (names->frame->estate->func->resolve_option != PLPGSQL_RESOLVE_VARIABLE)
		return NULL;
	return resolve(names, reference, false);
}

static Node *
after_column(ParseState *pstate, ColumnRef *reference, Node *column)
{
	Names	   *names = pstate->p_ref_hook_state;
	Node	   *variable;

	if (column != NULL && names->frame->estate->func->resolve_option != PLPGSQL_RESOLVE_ERROR)
		return NULL;
	variable = resolve(names, reference, column == NULL);
	if (variable != NULL && column != NULL)
		ereport(ERROR,
				(errcode(ERRCODE_AMBIGUOUS_COLUMN),
				 errmsg("\"%s\" is both a variable and a column", NameListToString(reference->fields)),
				 errhint("Qualify it with the table's name, or with the routine's name or the block's label.")));
	return variable;
}

static Node *
numbered_argument(ParseState *pstate, ParamRef *reference)
{
	Names	   *names = pstate->p_ref_hook_state;
	Variable   *variable = reference->number == 0 ? find_declared(names, NULL, "$0") :
		scope_find(names->variables, reference->number - 1);

	if (variable == NULL || variable->position != reference->number)
		return NULL;
	return (Node *) make_parameter(names, variable, scope_read(names->frame, variable), reference->location);
}

void
names_setup_parser(ParseState *pstate, void *names)
{
	pstate->p_pre_columnref_hook = before_column;
	pstate->p_post_columnref_hook = after_column;
	pstate->p_paramref_hook = numbered_argument;
	pstate->p_ref_hook_state = names;
}

static ParamExternData *
fetch_parameter(ParamListInfo parameters, int id, bool speculative, ParamExternData *workspace)
{
	Names	   *names = parameters->paramFetchArg;
	ValueTree  *value;

	/* Callers that copy a whole list ask for every number, also those that are no variable. */
	*workspace = (ParamExternData) {.isnull = true,.ptype = InvalidOid};
	if (!scope_is_variable(names->frame->estate->datums[id - 1]))
		return workspace;

	value = scope_read_datum(names->frame, id - 1);
	*workspace = (ParamExternData) {value->datum, value->isnull, PARAM_FLAG_CONST, value->type};
	return workspace;
}

ParamListInfo
names_parameters(Names *names)
{
	ParamListInfo parameters = makeParamList(0);

	parameters->paramFetch = fetch_parameter;
	parameters->paramFetchArg = names;
	parameters->parserSetup = names_setup_parser;
	parameters->parserSetupArg = names;
	parameters->numParams = names->frame->estate->ndatums;
	return parameters;
}
