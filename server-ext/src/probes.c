/*
 * probes.c
 *		A target's seat in a ledger, and its own pointers to the tallies there.
 *
 * Probes point to no compiled code.  One set serves every compilation of the
 * same text, and is still there when an error has freed a DO block.
 */
#include "postgres.h"

#include "utils/hsearch.h"
#include "utils/memutils.h"

#include "markers.h"
#include "outline.h"
#include "probes.h"

uint64		probes_epoch = 1;

static Ledger *ledger = NULL;
static int	seat;
static MemoryContext context = NULL;
static HTAB *routines;
static HTAB *paths;
static ProbedPath root;

static HTAB *
make_table(const char *name, Size key_size, Size entry_size)
{
	HASHCTL		control = {.keysize = key_size,.entrysize = entry_size,.hcxt = context};

	return hash_create(name, 64, &control, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
}

/* Returns the root of the call paths, or NULL if there is no room. */
ProbedPath *
probes_take_seat(Ledger *wanted)
{
	if (context == NULL)
		context = AllocSetContextCreate(TopMemoryContext, "pgstep probes", ALLOCSET_DEFAULT_SIZES);
	routines = make_table("pgstep probed routines", sizeof(LedgerRoutine *), sizeof(ProbedRoutine));
	paths = make_table("pgstep probed paths", offsetof(ProbedPath, shared), sizeof(ProbedPath));

	seat = ledger_take_seat(wanted);
	if (seat < 0)
		return NULL;
	ledger = wanted;
	root = (ProbedPath) {.shared = &ledger->root,.tally = ledger_tallies(ledger, &ledger->root.sheets, seat, 1)};
	return root.tally ? &root : NULL;
}

void
probes_leave_seat(void)
{
	if (ledger != NULL)
		ledger_leave_seat(ledger, seat);
	ledger = NULL;
	probes_epoch++;
	if (context != NULL)
		MemoryContextReset(context);
}

static bool
only_groups(const PLpgSQL_stmt *statement)
{
	const PLpgSQL_stmt_block *block = (const PLpgSQL_stmt_block *) statement;

	return statement->cmd_type == PLPGSQL_STMT_BLOCK && block->exceptions == NULL && block->body != NIL;
}

static void
set_opening(Probe *probes, List *body, Opening opening)
{
	if (body != NIL)
		probes[((PLpgSQL_stmt *) linitial(body))->stmtid].opening = opening;
}

static Probe *
make_probes(const Routine *routine, Tally *tallies)
{
	Probe	   *probes = MemoryContextAllocZero(context, (routine->func->nstatements + 1) * sizeof(Probe));
	ListCell   *cell;
	ListCell   *arm;

	foreach(cell, routine->tree.in_order)
	{
		PLpgSQL_stmt *statement = lfirst(cell);
		PLpgSQL_stmt_block *block = (PLpgSQL_stmt_block *) statement;
		StatementPlace *place = &routine->tree.by_id[statement->stmtid];
		Probe	   *probe = &probes[statement->stmtid];

		probe->tally = &tallies[place->position];
		probe->parent = place->parent ? &probes[place->parent->statement->stmtid] : NULL;
		probe->needs_markers = markers_are_needed(statement);
		probe->plain_parent = probe->needs_markers ? NULL : probe->parent;
		probe->plain_id = probe->plain_parent ? statement->stmtid : 0;
		probe->reads_at_end = !only_groups(statement);
		if (statement->cmd_type == PLPGSQL_STMT_BLOCK && (block->n_initvars > 0 || block->exceptions != NULL))
			set_opening(probes, block->body, OPENING_READS);
		foreach(arm, statement_arms(statement))
			set_opening(probes, *(List **) lfirst(arm), statement->cmd_type == PLPGSQL_STMT_FORI ? OPENING_READS_ONCE : OPENING_READS);
	}
	return probes;
}

static ProbedRoutine *
probe_routine(Routine *routine)
{
	ProbedRoutine made = {outline_enter(ledger, routine)};
	ProbedRoutine *known;

	if (made.shared == NULL)
		return NULL;
	if ((known = hash_search(routines, &made, HASH_FIND, NULL)) != NULL)
		return known;
	if ((made.tallies = ledger_tallies(ledger, &made.shared->sheets, seat, made.shared->tally_count)) == NULL)
		return NULL;
	made.probes = make_probes(routine, made.tallies);
	return memcpy(hash_search(routines, &made, HASH_ENTER, NULL), &made, sizeof(made));
}

/* Sets the routine's "probed", to NULL if it cannot be measured. */
void
probes_place(Routine *routine)
{
	MemoryContext scratch = AllocSetContextCreate(CurrentMemoryContext, "pgstep outline", ALLOCSET_DEFAULT_SIZES);
	MemoryContext old = MemoryContextSwitchTo(scratch);

	routine->probed = probe_routine(routine);
	routine->probed_epoch = probes_epoch;
	MemoryContextSwitchTo(old);
	MemoryContextDelete(scratch);
}

/* NULL if there is no room for it. */
ProbedPath *
probes_path(ProbedPath *parent, ProbedRoutine *routine)
{
	ProbedPath	made = {parent, routine};
	ProbedPath *known = hash_search(paths, &made, HASH_FIND, NULL);

	if (known != NULL)
		return known;
	if (ledger->gaps[GAP_PATHS] && parent->shared->first_child == 0)
		return NULL;
	if ((made.shared = ledger_path(ledger, parent->shared, routine->shared)) == NULL ||
		(made.tally = ledger_tallies(ledger, &made.shared->sheets, seat, 1)) == NULL)
		return NULL;
	return memcpy(hash_search(paths, &made, HASH_ENTER, NULL), &made, sizeof(made));
}

Tally *
probes_arm(const ProbedRoutine *probed, const Probe *probe, int arm)
{
	LedgerStatement *statements = ledger_at(ledger, probed->shared->statements);
	LedgerArm  *arms = ledger_at(ledger, probed->shared->arms);

	return &probed->tallies[arms[statements[probe->tally - probed->tallies].first_arm + arm].tally];
}
