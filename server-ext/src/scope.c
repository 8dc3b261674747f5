/*
 * scope.c
 *		The variables that a frame's current statement can see.
 *
 * PL/pgSQL keeps all of a routine's variables in one array, whatever their
 * blocks.  Scope is found by walking up the statement tree.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_type.h"
#include "utils/datum.h"

#include "routine.h"
#include "scope.h"

/* A copy of what a CASE tested.  PL/pgSQL clears its own before it runs the branch. */
typedef struct CaseSubject
{
	Frame	   *frame;
	int			dno;
	bool		captured;
	bool		allocated;
	ValueTree	value;
} CaseSubject;

static CaseSubject *
find_case_subject(const Frame *frame, int dno)
{
	ListCell   *cell;

	foreach(cell, frame->case_subjects)
	{
		if (((CaseSubject *) lfirst(cell))->dno == dno)
			return lfirst(cell);
	}
	return NULL;
}

static void
copy_case_subject(void *arg)
{
	CaseSubject *subject = arg;
	PLpgSQL_var *var;
	MemoryContext old;

	/* After an error the scratch memory goes during the abort, when the frame may be gone. */
	if (!IsTransactionState())
		return;

	var = (PLpgSQL_var *) subject->frame->estate->datums[subject->dno];
	if (subject->allocated)
		pfree(DatumGetPointer(subject->value.datum));
	subject->allocated = false;
	subject->value = (ValueTree) {.name = "CASE",.type = var->datatype->typoid,.typmod = var->datatype->atttypmod,.isnull = var->isnull};
	if (!var->isnull)
	{
		old = MemoryContextSwitchTo(subject->frame->estate->datum_context);
		subject->value.datum = datumCopy(var->value, var->datatype->typbyval, var->datatype->typlen);
		subject->allocated = !var->datatype->typbyval;
		MemoryContextSwitchTo(old);
	}
	subject->captured = true;
}

/*
 * Called before a CASE runs.  No plugin hook falls between the evaluation of
 * its subject and the clearing of it, and evaluating it again could have side
 * effects.  But the interpreter resets its scratch memory in between, and a
 * reset callback sees the value.
 */
void
scope_capture_case_subject(Frame *frame, PLpgSQL_stmt_case *statement)
{
	CaseSubject *subject = find_case_subject(frame, statement->t_varno);
	MemoryContext scratch = frame->estate->eval_econtext->ecxt_per_tuple_memory;
	MemoryContextCallback *callback = MemoryContextAlloc(scratch, sizeof(MemoryContextCallback));

	if (subject == NULL)
	{
		MemoryContext old = MemoryContextSwitchTo(frame->estate->datum_context);

		subject = palloc0(sizeof(CaseSubject));
		subject->frame = frame;
		subject->dno = statement->t_varno;
		frame->case_subjects = lappend(frame->case_subjects, subject);
		MemoryContextSwitchTo(old);
	}
	subject->captured = false;
	callback->func = copy_case_subject;
	callback->arg = subject;
	MemoryContextRegisterResetCallback(scratch, callback);
}

static Variable *
add(List **variables, const Frame *frame, int dno, const char *group, const char *label)
{
	Variable   *variable = palloc0(sizeof(Variable));

	variable->datum = (PLpgSQL_variable *) frame->estate->datums[dno];
	variable->group = group;
	variable->label = label;
	*variables = lappend(*variables, variable);
	return variable;
}

/* The compiler makes arguments first, then $0 or the trigger's variables, then FOUND. */
static void
add_routine_variables(List **variables, const Frame *frame)
{
	PLpgSQL_function *func = frame->estate->func;
	const char *label = routine_of(frame)->name;

	for (int dno = 0; dno <= func->found_varno; dno++)
	{
		PLpgSQL_variable *datum = (PLpgSQL_variable *) func->datums[dno];

		if (datum->dtype == PLPGSQL_DTYPE_ROW)
			continue;
		if (dno == func->found_varno || strcmp(datum->refname, "$0") == 0)
			add(variables, frame, dno, "locals", label);
		else if (func->fn_is_trigger != PLPGSQL_NOT_TRIGGER)
			add(variables, frame, dno, "trigger", label);
		else
			add(variables, frame, dno, "arguments", label)->position = dno + 1;
	}
}

/* A cursor's parameters count among its block's variables, but only its query sees them. */
static Bitmapset *
cursor_parameters(const Frame *frame, PLpgSQL_stmt_block *block)
{
	Bitmapset  *dnos = NULL;

	for (int i = 0; i < block->n_initvars; i++)
	{
		PLpgSQL_var *var = (PLpgSQL_var *) frame->estate->datums[block->initvarnos[i]];
		PLpgSQL_row *row;

		if (var->dtype != PLPGSQL_DTYPE_VAR || var->cursor_explicit_expr == NULL || var->cursor_explicit_argrow < 0)
			continue;
		row = (PLpgSQL_row *) frame->estate->datums[var->cursor_explicit_argrow];
		for (int field = 0; field < row->nfields; field++)
			dnos = bms_add_member(dnos, row->varnos[field]);
	}
	return dnos;
}

static void
add_block_variables(List **variables, const Frame *frame, PLpgSQL_stmt_block *block, bool in_handler)
{
	Bitmapset  *hidden = cursor_parameters(frame, block);

	for (int i = 0; i < block->n_initvars; i++)
	{
		if (!bms_is_member(block->initvarnos[i], hidden))
			add(variables, frame, block->initvarnos[i], "locals", block->label);
	}
	if (in_handler)
	{
		add(variables, frame, block->exceptions->sqlstate_varno, "error", block->label);
		add(variables, frame, block->exceptions->sqlerrm_varno, "error", block->label);
	}
}

/* Adds what the statements around this one declare, outermost first. */
static void
add_enclosing_variables(List **variables, const Frame *frame, const StatementPlace *place)
{
	PLpgSQL_stmt *parent;

	if (place->parent == NULL)
		return;
	add_enclosing_variables(variables, frame, place->parent);
	parent = place->parent->statement;

	if (parent->cmd_type == PLPGSQL_STMT_BLOCK)
		add_block_variables(variables, frame, (PLpgSQL_stmt_block *) parent, place->in_handler);
	else if (parent->cmd_type == PLPGSQL_STMT_FORI)
		add(variables, frame, ((PLpgSQL_stmt_fori *) parent)->var->dno, "locals", ((PLpgSQL_stmt_fori *) parent)->label);
	else if (parent->cmd_type == PLPGSQL_STMT_FORC)
		add(variables, frame, ((PLpgSQL_stmt_forc *) parent)->var->dno, "locals", ((PLpgSQL_stmt_forc *) parent)->label);
	else if (scope_has_case_subject(parent))
	{
		CaseSubject *subject = find_case_subject(frame, ((PLpgSQL_stmt_case *) parent)->t_varno);

		/* It is unknown if the debugger arrived after the CASE began. */
		if (subject != NULL && subject->captured)
			add(variables, frame, subject->dno, "locals", NULL)->case_subject = true;
	}
}

static const char *
name_of(const Variable *variable)
{
	return variable->case_subject ? "CASE" : variable->datum->refname;
}

/* In the order of declaration, so the last one of a name is the one that the name means. */
List *
scope_variables(const Frame *frame)
{
	PLpgSQL_stmt *statement = frame->estate->err_stmt;
	List	   *variables = NIL;

	/* No statement is current while the result is converted, or found to be missing. */
	if (statement == NULL)
		statement = (PLpgSQL_stmt *) frame->estate->func->action;

	add_routine_variables(&variables, frame);
	add_enclosing_variables(&variables, frame, &routine_of(frame)->tree.by_id[statement->stmtid]);

	/* A block is current while its declarations run. */
	if (statement->cmd_type == PLPGSQL_STMT_BLOCK)
		add_block_variables(&variables, frame, (PLpgSQL_stmt_block *) statement, false);

	for (int i = 0; i < list_length(variables); i++)
	{
		Variable   *outer = list_nth(variables, i);

		for (int j = i + 1; j < list_length(variables) && !outer->shadowed; j++)
			outer->shadowed = strcmp(name_of(outer), name_of(list_nth(variables, j))) == 0;
	}
	return variables;
}

Variable *
scope_find(List *variables, int dno)
{
	ListCell   *cell;

	foreach(cell, variables)
	{
		if (((Variable *) lfirst(cell))->datum->dno == dno)
			return lfirst(cell);
	}
	return NULL;
}

/* The variable at which a path starts. */
Variable *
scope_root(const Frame *frame, const ValuePath *path)
{
	Variable   *variable = path->length > 0 ? scope_find(scope_variables(frame), path->steps[0]) : NULL;

	if (variable == NULL)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("the path leads to no variable in scope"),
				 errhint("Use a \"path\" that pgstep_variables() gave for this frame.")));
	return variable;
}

/* TG_OP and its kin are computed on first use, which fetching one as a query parameter counts as. */
static void
fulfil_promise(PLpgSQL_execstate *estate, int dno)
{
	ParamListInfoData params = *estate->paramLI;
	PLpgSQL_expr user = {.paramnos = bms_make_singleton(dno)};
	ParamExternData workspace;

	params.parserSetupArg = &user;
	params.paramFetch(&params, dno + 1, false, &workspace);
}

/* The value points into the frame's own memory, and is read-only. */
ValueTree *
scope_read_datum(const Frame *frame, int dno)
{
	PLpgSQL_variable *datum = (PLpgSQL_variable *) frame->estate->datums[dno];
	ValueTree  *value = value_make(datum->refname, InvalidOid, -1, (Datum) 0, true);

	if (datum->dtype == PLPGSQL_DTYPE_REC)
	{
		PLpgSQL_rec *rec = (PLpgSQL_rec *) datum;

		value->type = rec->erh != NULL ? rec->erh->er_decltypeid : rec->rectypeid;
		value->unassigned = rec->erh == NULL && rec->rectypeid == RECORDOID;
		value->isnull = rec->erh == NULL || ExpandedRecordIsEmpty(rec->erh);
		if (!value->isnull)
			value->datum = ExpandedRecordGetRODatum(rec->erh);
	}
	else
	{
		PLpgSQL_var *var = (PLpgSQL_var *) datum;

		if (var->promise != PLPGSQL_PROMISE_NONE)
			fulfil_promise(frame->estate, dno);
		value->type = var->datatype->typoid;
		value->typmod = var->datatype->atttypmod;
		value->isnull = var->isnull;
		value->datum = MakeExpandedObjectReadOnly(var->value, var->isnull, var->datatype->typlen);
	}
	return value;
}

ValueTree *
scope_read(const Frame *frame, const Variable *variable)
{
	if (variable->case_subject)
		return &find_case_subject(frame, variable->datum->dno)->value;
	return scope_read_datum(frame, variable->datum->dno);
}
