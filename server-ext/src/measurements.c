/*
 * measurements.c
 *		Adds up a ledger, as JSON.
 *
 * Targets may be counting meanwhile, so two figures can be a moment apart.
 * docs/server-api.md describes the result for clients.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/pg_list.h"

#include "json_writer.h"
#include "measurements.h"

typedef struct Writer
{
	StringInfoData out;
	const Ledger *ledger;
	double		ms_per_tick;
} Writer;

static const char *const gap_warnings[GAP_KINDS] = {
	[GAP_MEMORY] = "The profile ran out of memory, so some routines or call paths are missing, and their time is in their callers'. "
	"Raise the server setting pgstep.profile_memory for your role.",
	[GAP_PATHS] = "There were more than " CppAsString2(MAX_CALL_PATHS) " call paths. "
	"The time of the rest is in their callers' paths; the figures of statements are complete.",
	[GAP_SEATS] = "More than " CppAsString2(MAX_SEATS) " sessions were to be measured at once, and the rest are missing.",
	[GAP_REPLACED] = "A routine whose text the server no longer had is missing, and its time is in its caller's.",
	[GAP_RIVAL] = "Some calls are missing, because another profile was measuring their sessions. End that one first.",
};

static LedgerOffset
read_link(const LedgerOffset *link)
{
	LedgerOffset offset = *(const volatile LedgerOffset *) link;

	pg_read_barrier();
	return offset;
}

static void
add_sheets(Tally *sums, int count, const Ledger *ledger, const LedgerOffset *sheets)
{
	for (LedgerOffset next = read_link(sheets); next != 0;)
	{
		const Sheet *sheet = ledger_at(ledger, next);

		for (int i = 0; i < count; i++)
		{
			Tally		tally = sheet->tallies[i];

			sums[i].hits += tally.hits;
			sums[i].self += Max(tally.self, 0);
			sums[i].total += tally.total;
			sums[i].longest = Max(sums[i].longest, tally.longest);
			sums[i].failures += tally.failures;
		}
		next = sheet->next;
	}
}

static void
write_time(Writer *writer, const char *key, int64 ticks)
{
	char		number[32] = "0";

	if (ticks > 0)
		snprintf(number, sizeof(number), "%.6f", ticks * writer->ms_per_tick);
	write_literal(&writer->out, key, number);
}

/* A statement that has not ended has no total yet, but has taken at least as long as its parts. */
static void
cover_open_statements(const LedgerRoutine *routine, const LedgerStatement *statements, Tally *sums)
{
	int64	   *inside = palloc0(routine->statement_count * sizeof(int64));

	for (int i = routine->statement_count - 1; i >= 0; i--)
	{
		int			parent = statements[i].parent;

		/* In a recursion the parts overlap. */
		int64		least = routine->has_recursed ? Max(sums[i].self, inside[i]) : sums[i].self + inside[i];

		sums[i].total = Max(sums[i].total, least);
		if (parent >= 0)
			inside[parent] = routine->has_recursed ? Max(inside[parent], sums[i].total) : inside[parent] + sums[i].total;
	}
	pfree(inside);
}

/* The one empty arm of an IF or CASE was taken whenever no other was. */
static void
write_arms(StringInfo out, const LedgerRoutine *routine, const LedgerStatement *statement, const LedgerArm *arms,
		   const Tally *own, const Tally *sums)
{
	int64		rest = own->hits - own->failures;
	int			uncounted = 0;

	for (int i = 0; i < statement->arm_count; i++)
	{
		rest -= sums[arms[i].tally].hits;
		uncounted += !arms[i].is_counted;
	}

	write_open(out, "arms", '[');
	for (int i = 0; i < statement->arm_count; i++)
	{
		int64		hits = sums[arms[i].tally].hits;

		if (!arms[i].is_counted && statement->chooses && uncounted == 1)
			write_integer(out, NULL, Max(rest, 0));
		else if (arms[i].is_counted || !routine->lacks_markers || own->hits == 0 || (statement->chooses && rest <= 0))
			write_integer(out, NULL, hits);
		else
			write_literal(out, NULL, "null");
	}
	write_close(out, ']');
}

static void
write_routine(Writer *writer, const LedgerRoutine *routine)
{
	StringInfo	out = &writer->out;
	const LedgerStatement *statements = ledger_at(writer->ledger, routine->statements);
	const LedgerArm *arms = ledger_at(writer->ledger, routine->arms);
	Tally	   *sums = palloc0(routine->tally_count * sizeof(Tally));

	add_sheets(sums, routine->tally_count, writer->ledger, &routine->sheets);
	cover_open_statements(routine, statements, sums);
	write_literal(out, NULL, ledger_at(writer->ledger, routine->description));
	write_open(out, "statements", '[');
	for (int i = 0; i < routine->statement_count; i++)
	{
		if (statements[i].line == 0)
			continue;
		write_open(out, NULL, '{');
		write_integer(out, "line", statements[i].line);
		write_integer(out, "hits", sums[i].hits);
		write_time(writer, "selfMs", sums[i].self);
		write_time(writer, "totalMs", sums[i].total);
		write_time(writer, "maxMs", sums[i].longest);
		if (statements[i].arm_count > 0)
			write_arms(out, routine, &statements[i], &arms[statements[i].first_arm], &sums[i], sums);
		write_close(out, '}');
	}
	write_close(out, ']');
	write_close(out, '}');
	pfree(sums);
}

static void
write_routines(Writer *writer)
{
	List	   *routines = NIL;

	for (LedgerOffset next = read_link(&writer->ledger->last_routine); next != 0;
		 next = ((LedgerRoutine *) llast(routines))->previous)
		routines = lappend(routines, ledger_at(writer->ledger, next));

	write_open(&writer->out, "routines", '[');
	for (int i = list_length(routines) - 1; i >= 0; i--)
	{
		CHECK_FOR_INTERRUPTS();
		write_routine(writer, list_nth(routines, i));
	}
	write_close(&writer->out, ']');
}

/* A path keeps only its own time, so that its total covers its children's whatever recursed. */
static void
write_paths(Writer *writer)
{
	const Ledger *ledger = writer->ledger;
	LedgerOffset next = read_link(&ledger->last_path);
	int			count = next ? ((LedgerPath *) ledger_at(ledger, next))->number + 1 : 0;
	const LedgerPath **paths = palloc(count * sizeof(LedgerPath *));
	Tally	   *root = palloc0((count + 1) * sizeof(Tally));
	Tally	   *sums = root + 1;

	for (int i = count - 1; i >= 0; next = paths[i--]->previous)
	{
		paths[i] = ledger_at(ledger, next);
		add_sheets(&sums[i], 1, ledger, &paths[i]->sheets);
		sums[paths[i]->parent].self += sums[i].self;
	}
	add_sheets(root, 1, ledger, &ledger->root.sheets);

	write_time(writer, "durationMs", root->self);
	write_open(&writer->out, "paths", '[');
	for (int i = 0; i < count; i++)
	{
		write_open(&writer->out, NULL, '{');
		if (paths[i]->parent >= 0)
			write_integer(&writer->out, "parent", paths[i]->parent);
		write_integer(&writer->out, "routine", paths[i]->routine);
		write_integer(&writer->out, "calls", sums[i].hits);
		write_time(writer, "totalMs", sums[i].self);
		write_close(&writer->out, '}');
	}
	write_close(&writer->out, ']');
}

char *
measurements_as_json(const Ledger *ledger)
{
	Writer		writer = {.ledger = ledger,.ms_per_tick = clock_ms_per_tick(&ledger->clock)};
	StringInfo	out = &writer.out;

	initStringInfo(out);
	write_open(out, NULL, '{');
	write_string(out, "timing", ledger->timing == TIMING_EXACT ? "exact" : "sampled");
	write_string(out, "clock", ledger->clock.counts_cycles ? "cycles" : "system");

	/* In this order, every routine that a path names is listed. */
	write_paths(&writer);
	write_routines(&writer);

	write_open(out, "warnings", '[');
	for (int gap = 0; gap < GAP_KINDS; gap++)
		write_string(out, NULL, ledger->gaps[gap] ? gap_warnings[gap] : NULL);
	write_close(out, ']');
	write_close(out, '}');
	return out->data;
}
