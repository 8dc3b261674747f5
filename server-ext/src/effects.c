/*
 * effects.c
 *		Keeps hovers, watches and conditions from doing what no rollback undoes.
 *
 * The executor announces each function that it is about to use, at any depth
 * of calls.  Our hook is in place only while such an evaluation runs.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/objectaccess.h"
#include "utils/lsyscache.h"

#include "effects.h"

static object_access_hook_type previous_hook;
static bool hooked = false;
static bool forbidden = false;

/* Neither a read-only transaction nor a rollback protects the call from these. */
static bool
outlasts_rollback(Oid function)
{
	static const char *const prefixes[] = {
		"nextval", "setval", "setseed", "pg_advisory_lock", "pg_advisory_unlock", "pg_try_advisory_lock",
		"pg_cancel_backend", "pg_terminate_backend", "cursor_to_xml",
	};
	char	   *name = function < FirstNormalObjectId ? get_func_name(function) : NULL;

	for (int i = 0; name != NULL && i < lengthof(prefixes); i++)
	{
		if (strncmp(name, prefixes[i], strlen(prefixes[i])) == 0)
			return true;
	}
	return false;
}

static void
on_access(ObjectAccessType access, Oid catalog, Oid object, int part, void *arg)
{
	if (forbidden && access == OAT_FUNCTION_EXECUTE && outlasts_rollback(object))
		effects_refuse();
	if (previous_hook != NULL)
		previous_hook(access, catalog, object, part, arg);
}

void
effects_refuse(void)
{
	ereport(ERROR,
			(errcode(ERRCODE_READ_ONLY_SQL_TRANSACTION),
			 errmsg("this could change the state of the call"),
			 errhint("Run it in the Debug Console if that is what you want.")));
}

/* Lasts until effects_allow(), which guard_run() calls however the work ends. */
void
effects_forbid(void)
{
	if (!hooked)
	{
		previous_hook = object_access_hook;
		object_access_hook = on_access;
	}
	hooked = forbidden = true;
}

void
effects_allow(void)
{
	forbidden = false;

	/* A library that was loaded meanwhile may have chained to us, and then we stay. */
	if (object_access_hook == on_access)
	{
		object_access_hook = previous_hook;
		hooked = false;
	}
}
