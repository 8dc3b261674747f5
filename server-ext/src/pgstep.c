/*
 * pgstep.c
 *		A PL/pgSQL debugger: loading the library.
 *
 * A debugger is a backend that calls the SQL functions in debugger.c and
 * requests.c.  A target is a backend that runs PL/pgSQL: hooks.c sees its
 * statements, stops.c decides where to stop, and hold.c serves the debugger
 * there.  They find each other in registry.c and talk through channel.c.
 * For a profile, a target counts in meter.c, into the debugger's ledger.c.
 *
 * The headers hide what they declare.  The server loads every library into one
 * namespace, and hidden symbols are also cheaper to reach on the fast path.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "tcop/pquery.h"
#include "tcop/tcopprot.h"
#include "utils/builtins.h"
#include "utils/guc.h"

#include "compat.h"
#include "hooks.h"
#include "profile.h"
#include "protocol.h"
#include "watchers.h"

PG_MODULE_MAGIC;

PGDLLEXPORT void _PG_init(void);

PG_FUNCTION_INFO_V1(pgstep_status);

static bool preloaded;

void
_PG_init(void)
{
	/* Unlike the preload settings, this is something that any role may learn. */
	preloaded = debug_query_string == NULL && ActivePortal == NULL;

	/* First, because it can fail, and the rest cannot be done twice. */
	registry_init();

	DefineCustomBoolVariable("pgstep.catchable",
							 "Lets listening debuggers catch this session.",
							 NULL, &watchers_catchable, true, PGC_USERSET, 0, NULL, NULL, NULL);
	profile_define_settings();
	MarkGUCPrefixReserved("pgstep");

	hooks_install();
}

Datum
pgstep_status(PG_FUNCTION_ARGS)
{
	const char *conflict = hooks_conflict();
	Datum		values[] = {
		Int32GetDatum(PGSTEP_PROTOCOL),
		BoolGetDatum(preloaded),
		conflict ? CStringGetTextDatum(conflict) : (Datum) 0,
	};
	bool		nulls[] = {false, false, conflict == NULL};
	TupleDesc	descriptor;

	if (get_call_result_type(fcinfo, NULL, &descriptor) != TYPEFUNC_COMPOSITE)
		elog(ERROR, "return type must be a row type");
	PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(descriptor, values, nulls)));
}
