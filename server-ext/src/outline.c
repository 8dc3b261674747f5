/*
 * outline.c
 *		Describes a routine for a profile's ledger.
 *
 * The target does it, since the routine may not be committed, and may be gone
 * by the time that the figures are read.
 */
#include "postgres.h"

#include "common/hashfn.h"

#include "encoding.h"
#include "json_writer.h"
#include "outline.h"
#include "report.h"

static const char *
describe(Routine *routine)
{
	StringInfoData out;

	initStringInfo(&out);
	write_open(&out, NULL, '{');
	report_routine(&out, routine);
	write_open(&out, "source", '{');
	write_string(&out, "body", routine->body);
	write_string(&out, "definition", routine_definition(routine));
	write_close(&out, '}');
	return encoding_make_sendable(out.data);
}

/*
 * One text can compile to different statements: a RETURN is added for one
 * result type and not for another, and standard_conforming_strings moves the
 * ends of strings.  Probes fit only the statements that they were made for.
 */
static uint64
hash_shape(const StatementTree *tree)
{
	StringInfoData shape;
	ListCell   *cell;
	ListCell   *arm;

	initStringInfo(&shape);
	foreach(cell, tree->in_order)
	{
		PLpgSQL_stmt *statement = lfirst(cell);
		StatementPlace *parent = tree->by_id[statement->stmtid].parent;

		appendStringInfo(&shape, ";%u %d %d", statement->stmtid, statement->cmd_type, parent ? parent->position : -1);
		foreach(arm, statement_arms(statement))
			appendStringInfo(&shape, " %d", list_length(*(List **) lfirst(arm)));
	}
	return hash_bytes_extended((const unsigned char *) shape.data, shape.len, 0);
}

static void
list_statements(RoutineOutline *outline, const Routine *routine)
{
	const StatementTree *tree = &routine->tree;
	int			arm_count = 0;
	ListCell   *cell;
	ListCell   *inner;

	foreach(cell, tree->in_order)
		arm_count += list_length(statement_arms(lfirst(cell)));
	outline->tally_count = list_length(tree->in_order);
	outline->statements = palloc(outline->tally_count * sizeof(LedgerStatement));
	outline->arms = palloc(arm_count * sizeof(LedgerArm));

	foreach(cell, tree->in_order)
	{
		PLpgSQL_stmt *statement = lfirst(cell);
		StatementPlace *parent = tree->by_id[statement->stmtid].parent;
		List	   *arms = statement_arms(statement);

		outline->statements[outline->statement_count++] = (LedgerStatement) {
			.line = Max(statement->lineno, 0),
			.parent = parent ? parent->position : -1,
			.first_arm = outline->arm_count,
			.arm_count = list_length(arms),
			.chooses = statement_chooses(statement),
		};
		foreach(inner, arms)
		{
			List	   *body = *(List **) lfirst(inner);

			outline->arms[outline->arm_count++] = body != NIL ?
				(LedgerArm) {tree->by_id[((PLpgSQL_stmt *) linitial(body))->stmtid].position, true} :
				(LedgerArm) {outline->tally_count++, statement->cmd_type == PLPGSQL_STMT_BLOCK};
		}
	}
}

/* Finds or adds the routine.  NULL if it cannot be added.  Leaves garbage in the current memory context. */
LedgerRoutine *
outline_enter(Ledger *ledger, Routine *routine)
{
	RoutineOutline outline = {0};
	LedgerRoutine *known;

	if (routine->body == NULL)
	{
		ledger->gaps[GAP_REPLACED] = true;
		return NULL;
	}

	outline.key = psprintf("%s " UINT64_FORMAT " %s", routine_body_hash(routine), hash_shape(&routine->tree), routine->signature);
	known = ledger_find_routine(ledger, outline.key);
	if (known != NULL)
		return known;

	outline.description = describe(routine);
	list_statements(&outline, routine);
	return ledger_add_routine(ledger, &outline);
}
