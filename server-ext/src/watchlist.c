/*
 * watchlist.c
 *		What one debugger wants to stop at, and how targets get a copy.
 *
 * A published watchlist never changes, so it needs no lock: the debugger
 * makes a new segment for each change.  It holds the jsonb that the client
 * gave.  The debugger parses that first, so parsing cannot fail in a target.
 */
#include "postgres.h"

#include "utils/builtins.h"
#include "utils/numeric.h"

#include "watchlist.h"

#define MAX_BREAKPOINTS_SIZE (16 * 1024 * 1024)

static void
refuse(const char *key, const char *expected)
{
	ereport(ERROR,
			(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			 errmsg("invalid breakpoint: \"%s\" must be %s", key, expected),
			 errhint("Pass an array such as [{\"id\": 1, \"routine\": {\"name\": \"f\"}, \"line\": 3}].")));
}

/* An absent key and a JSON null are both NULL. */
static JsonbValue *
member(JsonbContainer *object, const char *key)
{
	JsonbValue *value = getKeyJsonValueFromContainer(object, key, strlen(key), NULL);

	return value != NULL && value->type != jbvNull ? value : NULL;
}

static JsonbContainer *
as_container(JsonbValue *value, const char *key, uint32 kind)
{
	if (value == NULL || value->type != jbvBinary || (value->val.binary.data->header & kind) == 0)
		refuse(key, kind == JB_FARRAY ? "an array" : "an object");
	return value->val.binary.data;
}

static int64
as_natural(JsonbValue *value, const char *key, int64 maximum)
{
	int64		number = -1;

	if (value != NULL && value->type == jbvNumeric)
		number = DatumGetInt64(DirectFunctionCall1(numeric_int8, NumericGetDatum(value->val.numeric)));
	if (number < 0 || number > maximum)
		refuse(key, "a whole number, zero or more");
	return number;
}

static char *
as_string(JsonbValue *value, const char *key)
{
	if (value == NULL || value->type != jbvString)
		refuse(key, "a string");
	return pnstrdup(value->val.string.val, value->val.string.len);
}

static char *
optional_string(JsonbContainer *object, const char *key)
{
	JsonbValue *value = member(object, key);

	return value == NULL ? NULL : as_string(value, key);
}

static List *
optional_strings(JsonbContainer *object, const char *key)
{
	JsonbValue *value = member(object, key);
	JsonbContainer *array = value ? as_container(value, key, JB_FARRAY) : NULL;
	List	   *strings = NIL;

	for (uint32 i = 0; array != NULL && i < JsonContainerSize(array); i++)
		strings = lappend(strings, as_string(getIthJsonbValueFromContainer(array, i), key));
	return strings;
}

static int
optional_natural(JsonbContainer *object, const char *key)
{
	JsonbValue *value = member(object, key);

	return value == NULL ? 0 : as_natural(value, key, PG_INT32_MAX);
}

static RoutinePattern
parse_pattern(JsonbContainer *object)
{
	JsonbValue *types = member(object, "argumentTypes");
	RoutinePattern pattern = {
		.name = optional_string(object, "name"),
		.schema = optional_string(object, "schema"),
		.argument_count = -1,
		.body_hash = optional_string(object, "bodyHash"),
	};

	if (types != NULL)
	{
		JsonbContainer *array = as_container(types, "argumentTypes", JB_FARRAY);

		pattern.argument_count = JsonContainerSize(array);
		pattern.argument_types = palloc(pattern.argument_count * sizeof(Oid));
		for (int i = 0; i < pattern.argument_count; i++)
			pattern.argument_types[i] = as_natural(getIthJsonbValueFromContainer(array, i), "argumentTypes", PG_UINT32_MAX);
	}
	return pattern;
}

static void
parse_data(Breakpoint *breakpoint, JsonbContainer *object)
{
	JsonbContainer *steps = as_container(member(object, "path"), "path", JB_FARRAY);
	ValuePath  *path = palloc(sizeof(ValuePath));

	path->length = JsonContainerSize(steps);
	if (path->length == 0 || path->length > MAX_PATH_LENGTH)
		refuse("path", "the path of a variable");
	for (int i = 0; i < path->length; i++)
		path->steps[i] = as_natural(getIthJsonbValueFromContainer(steps, i), "path", PG_INT32_MAX);

	breakpoint->kind = BREAK_ON_CHANGE;
	breakpoint->data.pid = as_natural(member(object, "pid"), "pid", PG_INT32_MAX);
	breakpoint->data.frame = as_natural(member(object, "frameId"), "frameId", PG_INT64_MAX);
	breakpoint->data.path = path;
}

/* The SQLSTATEs that a name or a code stands for after WHEN. */
static List *
sqlstates_of(const char *condition)
{
	/* These names have two.  PL/pgSQL exports only the function that gives the first. */
	static const int twins[][2] = {
		{ERRCODE_NULL_VALUE_NOT_ALLOWED, ERRCODE_E_R_I_E_NULL_VALUE_NOT_ALLOWED},
		{ERRCODE_S_R_E_MODIFYING_SQL_DATA_NOT_PERMITTED, ERRCODE_E_R_E_MODIFYING_SQL_DATA_NOT_PERMITTED},
		{ERRCODE_S_R_E_PROHIBITED_SQL_STATEMENT_ATTEMPTED, ERRCODE_E_R_E_PROHIBITED_SQL_STATEMENT_ATTEMPTED},
		{ERRCODE_S_R_E_READING_SQL_DATA_NOT_PERMITTED, ERRCODE_E_R_E_READING_SQL_DATA_NOT_PERMITTED},
	};
	static int	(*recognize) (const char *name, bool allow_sqlstate) = NULL;
	int			first;

	/* Linking to it would make pgstep unloadable before PL/pgSQL. */
	if (recognize == NULL)
		recognize = (int (*) (const char *, bool)) (void (*) (void))
			load_external_function("$libdir/plpgsql", "plpgsql_recognize_err_condition", true, NULL);
	first = recognize(condition, true);

	for (int i = 0; i < lengthof(twins); i++)
	{
		if (twins[i][0] == first && strcmp(condition, unpack_sql_state(first)) != 0)
			return list_make2_int(first, twins[i][1]);
	}
	return list_make1_int(first);
}

static void
parse_errors(Breakpoint *breakpoint, JsonbContainer *object)
{
	char	   *which = as_string(member(object, "errors"), "errors");
	ListCell   *cell;

	if (strcmp(which, "all") != 0 && strcmp(which, "uncaught") != 0)
		refuse("errors", "\"all\" or \"uncaught\"");
	breakpoint->kind = BREAK_ON_ERROR;
	breakpoint->errors.even_if_caught = strcmp(which, "all") == 0;

	foreach(cell, optional_strings(object, "sqlstates"))
		breakpoint->errors.conditions = list_concat(breakpoint->errors.conditions, sqlstates_of(lfirst(cell)));
}

static Breakpoint *
parse_breakpoint(JsonbContainer *object)
{
	Breakpoint *breakpoint = palloc0(sizeof(Breakpoint));

	breakpoint->id = as_natural(member(object, "id"), "id", PG_INT32_MAX - 1);
	if (member(object, "errors") != NULL)
	{
		parse_errors(breakpoint, object);
		return breakpoint;
	}

	if (member(object, "data") != NULL)
		parse_data(breakpoint, as_container(member(object, "data"), "data", JB_FOBJECT));
	else
	{
		breakpoint->kind = BREAK_AT_STATEMENT;
		breakpoint->routine = parse_pattern(as_container(member(object, "routine"), "routine", JB_FOBJECT));
		breakpoint->line = optional_natural(object, "line");
	}

	breakpoint->condition = optional_string(object, "condition");
	breakpoint->log = optional_strings(object, "log");
	if (member(object, "hits") != NULL)
	{
		JsonbContainer *hits = as_container(member(object, "hits"), "hits", JB_FOBJECT);
		int			every = optional_natural(hits, "every");

		breakpoint->hits.from = optional_natural(hits, "from");
		breakpoint->hits.to = optional_natural(hits, "to");
		breakpoint->hits.every = Max(every, 1);
	}
	return breakpoint;
}

List *
watchlist_parse_breakpoints(Jsonb *breakpoints)
{
	List	   *parsed = NIL;

	if (!JB_ROOT_IS_ARRAY(breakpoints) || JB_ROOT_IS_SCALAR(breakpoints))
		refuse("breakpoints", "an array");
	if (VARSIZE(breakpoints) > MAX_BREAKPOINTS_SIZE)
		ereport(ERROR,
				(errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				 errmsg("breakpoints take more than %d MB", MAX_BREAKPOINTS_SIZE / 1024 / 1024)));

	for (uint32 i = 0; i < JB_ROOT_COUNT(breakpoints); i++)
	{
		JsonbValue *element = getIthJsonbValueFromContainer(&breakpoints->root, i);

		parsed = lappend(parsed, parse_breakpoint(as_container(element, "breakpoint", JB_FOBJECT)));
	}
	return parsed;
}

/* The caller has parsed them.  The segment lasts until the caller detaches it. */
dsm_segment *
watchlist_publish(Jsonb *breakpoints)
{
	dsm_segment *segment = dsm_create(VARSIZE(breakpoints), 0);

	memcpy(dsm_segment_address(segment), breakpoints, VARSIZE(breakpoints));
	dsm_pin_mapping(segment);
	return segment;
}

Jsonb *
watchlist_breakpoints(dsm_segment *segment)
{
	return dsm_segment_address(segment);
}

/* Returns NULL if it has been replaced meanwhile, which the registry's generation will show. */
Watchlist *
watchlist_load(dsm_handle handle)
{
	dsm_segment *own = dsm_find_mapping(handle);
	dsm_segment *segment = own ? own : dsm_attach(handle);
	Watchlist  *watchlist;
	ListCell   *cell;

	if (segment == NULL)
		return NULL;
	watchlist = palloc0(sizeof(Watchlist));
	watchlist->breakpoints = watchlist_parse_breakpoints(watchlist_breakpoints(segment));
	if (own == NULL)
		dsm_detach(segment);

	foreach(cell, watchlist->breakpoints)
	{
		if (((Breakpoint *) lfirst(cell))->kind == BREAK_ON_ERROR)
			watchlist->error_breakpoints = lappend(watchlist->error_breakpoints, lfirst(cell));
	}
	return watchlist;
}
