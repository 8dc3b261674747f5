/*
 * hooks.c
 *		Where PostgreSQL calls pgstep.
 *
 * These run for every call and statement of every backend that has loaded
 * the library.  Each makes the cheap "is it on" test and leaves the rest to
 * stops.c, or for a profile to meter.c.
 *
 * PL/pgSQL has one plugin slot.  We chain to the plugin that we found there,
 * and leave estate->plugin_info to it.
 */
#include "postgres.h"

#include <dlfcn.h>

#include "commands/defrem.h"
#include "executor/spi.h"

#include "bond.h"
#include "compat.h"
#include "debugger.h"
#include "hooks.h"
#include "meter.h"
#include "profile.h"
#include "stops.h"
#include "watchers.h"

static PLpgSQL_plugin plugin;
static PLpgSQL_plugin **plugin_slot;
static PLpgSQL_plugin *previous_plugin;
static ProcessUtility_hook_type previous_utility_hook;

/* A compiled DO block does not keep its text. */
static const char *inline_source = NULL;
static bool saw_inline_block = false;

static bool measures = false;

#define CHAIN(hook, estate, argument) \
	do { \
		if (unlikely(previous_plugin != NULL) && previous_plugin->hook != NULL) \
			previous_plugin->hook(estate, argument); \
	} while (0)

static void
on_func_setup(PLpgSQL_execstate *estate, PLpgSQL_function *func)
{
	Frame	   *frame = frames_push(estate);

	if (unlikely(!OidIsValid(func->fn_oid)))
	{
		frame->inline_source = inline_source;
		saw_inline_block = true;
	}
	if (unlikely(watchers != NIL))
		stops_enter_frame(frame);

	if (unlikely(previous_plugin != NULL))
		share_interpreter_functions(previous_plugin, &plugin);
	CHAIN(func_setup, estate, func);
}

static pg_noinline void
look_closer(PLpgSQL_execstate *estate, PLpgSQL_stmt *statement)
{
	/* A call that began before the library was loaded has no frame. */
	if (top_frame != NULL && top_frame->estate == estate)
		stops_reach_statement(top_frame, statement);
	if (measures)
		meter_begin(estate, statement);
	CHAIN(stmt_beg, estate, statement);
}

#define is_unquiet() (pg_atomic_read_u32(&registry->generation) != stops_quiet_generation)
#define is_marked(frame, statement) ((frame)->marks != NULL && (frame)->marks[(statement)->stmtid])

static pg_attribute_always_inline bool
needs_closer_look(PLpgSQL_execstate *estate, PLpgSQL_stmt *statement)
{
	Frame	   *frame = top_frame;

	return unlikely(is_unquiet()) ||
		(frame != NULL && frame->marks != NULL && frame->estate == estate && frame->marks[statement->stmtid]);
}

static void
on_stmt_beg(PLpgSQL_execstate *estate, PLpgSQL_stmt *statement)
{
	if (needs_closer_look(estate, statement))
		look_closer(estate, statement);
	else
		CHAIN(stmt_beg, estate, statement);
}

static void
on_func_beg(PLpgSQL_execstate *estate, PLpgSQL_function *func)
{
	CHAIN(func_beg, estate, func);
}

static void
on_func_end(PLpgSQL_execstate *estate, PLpgSQL_function *func)
{
	if (top_frame != NULL && top_frame->estate == estate)
		stops_leave_frame(top_frame);
	CHAIN(func_end, estate, func);
}

static void
on_stmt_end(PLpgSQL_execstate *estate, PLpgSQL_stmt *statement)
{
	CHAIN(stmt_end, estate, statement);
}

static pg_noinline void
on_measured_stmt_beg(PLpgSQL_execstate *estate, PLpgSQL_stmt *statement)
{
	if (needs_closer_look(estate, statement))
		look_closer(estate, statement);
	else
	{
		meter_begin(estate, statement);
		CHAIN(stmt_beg, estate, statement);
	}
}

static void
on_measured_stmt_end(PLpgSQL_execstate *estate, PLpgSQL_stmt *statement)
{
	meter_end(estate, statement);
	CHAIN(stmt_end, estate, statement);
}

/* The same two, for when there is no plugin to chain to and the way of timing is known. */
#define DEFINE_QUICK_HOOKS(name, timing) \
	static void \
	on_##name##_stmt_beg(PLpgSQL_execstate *estate, PLpgSQL_stmt *statement) \
	{ \
		if (unlikely(estate != meter.estate)) \
			on_measured_stmt_beg(estate, statement); \
		else if (unlikely(is_unquiet() || is_marked(meter.frame, statement))) \
			look_closer(estate, statement); \
		else if (!meter_begin_quickly(statement, timing)) \
			meter_begin(estate, statement); \
	} \
	static void \
	on_##name##_stmt_end(PLpgSQL_execstate *estate, PLpgSQL_stmt *statement) \
	{ \
		if (!meter_end_quickly(estate, statement, timing)) \
			meter_end(estate, statement); \
	}

DEFINE_QUICK_HOOKS(sampled, TIMING_SAMPLED)
DEFINE_QUICK_HOOKS(exact, TIMING_EXACT)

static void
on_utility(UTILITY_PARAMETERS)
{
	ProcessUtility_hook_type next = previous_utility_hook ? previous_utility_hook : standard_ProcessUtility;
	ListCell   *cell;

	if (!IsA(pstmt->utilityStmt, DoStmt))
	{
		bool		discards_all = IsA(pstmt->utilityStmt, DiscardStmt) &&
			((DiscardStmt *) pstmt->utilityStmt)->target == DISCARD_ALL;

		next(UTILITY_ARGUMENTS);

		/* A pooler is about to hand this backend to another client.  Inside a call it would have been refused. */
		if (discards_all)
		{
			debugger_close();
			profile_discard();
			bond_release();
			stops_forget_watchers();
		}
		return;
	}

	foreach(cell, castNode(DoStmt, pstmt->utilityStmt)->args)
	{
		if (strcmp(lfirst_node(DefElem, cell)->defname, "as") == 0)
			inline_source = defGetString(lfirst_node(DefElem, cell));
	}
	PG_TRY();
	{
		next(UTILITY_ARGUMENTS);
	}
	PG_FINALLY();
	{
		inline_source = NULL;
	}
	PG_END_TRY();
}

/* If so, its argument is the state of a PL/pgSQL call. */
bool
hooks_is_frame_context(const ErrorContextCallback *entry)
{
	return *plugin_slot != NULL && entry->callback == (*plugin_slot)->error_callback;
}

bool
hooks_are_alone(void)
{
	return previous_plugin == NULL && *plugin_slot == &plugin;
}

/* Even an idle hook would cost each call a little. */
void
hooks_see_returns(bool wanted)
{
	plugin.func_end = wanted || previous_plugin != NULL ? on_func_end : NULL;
}

/* Measuring has hooks of its own, so that the usual ones need not ask.  Call again when the stopwatch has started. */
void
hooks_measure(bool wanted)
{
	measures = wanted;
	if (!wanted)
	{
		plugin.stmt_beg = on_stmt_beg;
		plugin.stmt_end = previous_plugin != NULL ? on_stmt_end : NULL;
	}
	else if (previous_plugin == NULL && stopwatch.timing == TIMING_SAMPLED)
	{
		plugin.stmt_beg = on_sampled_stmt_beg;
		plugin.stmt_end = on_sampled_stmt_end;
	}
	else if (previous_plugin == NULL && stopwatch.timing == TIMING_EXACT && stopwatch.counts_cycles)
	{
		plugin.stmt_beg = on_exact_stmt_beg;
		plugin.stmt_end = on_exact_stmt_end;
	}
	else
	{
		plugin.stmt_beg = on_measured_stmt_beg;
		plugin.stmt_end = on_measured_stmt_end;
	}
}

void
hooks_install(void)
{
	plugin_slot = (PLpgSQL_plugin **) find_rendezvous_variable("PLpgSQL_plugin");
	previous_plugin = *plugin_slot;
	plugin.func_setup = on_func_setup;
	if (previous_plugin != NULL)
		plugin.func_beg = on_func_beg;
	hooks_measure(false);
	hooks_see_returns(false);
	*plugin_slot = &plugin;

	previous_utility_hook = ProcessUtility_hook;
	ProcessUtility_hook = on_utility;
}

/* Names the library that has taken the plugin slot and does not chain to us.  NULL if all is well. */
const char *
hooks_conflict(void)
{
	Dl_info		library;
	char	   *name;

	if (*plugin_slot == &plugin)
		return NULL;

	saw_inline_block = false;
	SPI_connect();
	SPI_execute("DO 'BEGIN END'", false, 0);
	SPI_finish();
	if (saw_inline_block)
		return NULL;

	if (dladdr(*plugin_slot, &library) == 0 || library.dli_fname == NULL)
		return "another plugin";
	name = last_dir_separator(library.dli_fname);
	name = pstrdup(name ? name + 1 : library.dli_fname);
	name[strcspn(name, ".")] = '\0';
	return name;
}
