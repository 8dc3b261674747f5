/*
 * markers.c
 *		Shows which empty arm a statement takes.
 *
 * PL/pgSQL calls no hook for an arm without statements.  Where the counts of
 * the other arms do not tell, each empty one holds an empty block for as long
 * as the statement runs.  Another plugin would take those for the user's code,
 * so they are never left behind, and are not used beside one.
 */
#include "postgres.h"

#include "markers.h"

typedef struct Marker
{
	PLpgSQL_stmt_block block;	/* has its parent's stmtid, so that tables by stmtid hold it */
	PLpgSQL_stmt *parent;
	int			arm;
	List	  **place;
	List	   *alone;			/* the arm's body while it is planted */
	const Probe *probe;
	struct Marker *below;
	MemoryContextCallback on_free;
} Marker;

static char label[] = "pgstep marker";

/* Those that are planted, innermost first. */
static Marker *planted = NULL;

bool
markers_are_needed(PLpgSQL_stmt *statement)
{
	int			empty = 0;
	ListCell   *cell;

	foreach(cell, statement_arms(statement))
		empty += *(List **) lfirst(cell) == NIL;
	return statement->cmd_type != PLPGSQL_STMT_BLOCK && empty > (statement_chooses(statement) ? 1 : 0);
}

/* An error frees a DO block before we hear of it. */
static void
forget(void *marker)
{
	for (Marker **link = &planted; *link != NULL; link = &(*link)->below)
	{
		if (*link == marker)
		{
			*link = (*link)->below;
			return;
		}
	}
}

static List *
make_markers(PLpgSQL_stmt *statement, MemoryContext context)
{
	MemoryContext old = MemoryContextSwitchTo(context);
	List	   *markers = NIL;
	ListCell   *cell;

	foreach(cell, statement_arms(statement))
	{
		Marker	   *marker;

		if (*(List **) lfirst(cell) != NIL)
			continue;
		marker = palloc(sizeof(Marker));
		*marker = (Marker) {
			.block = {.cmd_type = PLPGSQL_STMT_BLOCK,.lineno = statement->lineno,.stmtid = statement->stmtid,.label = label},
			.parent = statement,
			.arm = foreach_current_index(cell),
			.place = lfirst(cell),
			.alone = list_make1(marker),
			.on_free = {.func = forget,.arg = marker},
		};
		MemoryContextRegisterResetCallback(context, &marker->on_free);
		markers = lappend(markers, marker);
	}
	MemoryContextSwitchTo(old);
	return markers;
}

void
markers_plant(Routine *routine, PLpgSQL_stmt *statement, const Probe *probe)
{
	StatementPlace *place = &routine->tree.by_id[statement->stmtid];
	ListCell   *cell;

	if (place->markers == NIL)
		place->markers = make_markers(statement, routine->func->fn_cxt);
	foreach(cell, place->markers)
	{
		Marker	   *marker = lfirst(cell);

		if (*marker->place != NIL)
			continue;
		*marker->place = marker->alone;
		marker->probe = probe;
		marker->below = planted;
		planted = marker;
	}
}

/* Takes out those whose statements have ended. */
void
markers_pull_up(void)
{
	for (; planted != NULL && planted->probe->open == 0; planted = planted->below)
		*planted->place = NIL;
}

/* Call as a marker begins.  A cancel in an empty loop is to name the loop in its context. */
void
marker_hide(PLpgSQL_execstate *estate, const PLpgSQL_stmt *marker)
{
	estate->err_stmt = ((const Marker *) marker)->parent;
}

/* -1 if the statement is the user's. */
int
marker_arm(const PLpgSQL_stmt *statement)
{
	const Marker *marker = (const Marker *) statement;

	return statement->cmd_type == PLPGSQL_STMT_BLOCK && marker->block.label == label ? marker->arm : -1;
}
