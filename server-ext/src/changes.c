/*
 * changes.c
 *		Data breakpoints: notices that a variable, or a part of one, has changed.
 *
 * Each belongs to one call of one routine.  Before each statement of that
 * frame its value is compared, byte for byte, with a copy.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "changes.h"
#include "children.h"
#include "hits.h"
#include "scope.h"

typedef struct Watch
{
	MemoryContext context;		/* holds this and the copy */
	int			id;
	ValueTree  *copy;			/* NULL while there is no such part */

	/* Renewed with each load of the watchers. */
	const Watcher *watcher;
	const Breakpoint *breakpoint;
} Watch;

static List *watches = NIL;

static Frame *
find_frame(uint64 serial)
{
	Frame	   *frame = top_frame;

	while (frame != NULL && frame->serial != serial)
		frame = frame->caller;
	return frame;
}

static ValueTree *
read_now(const Frame *frame, const ValuePath *path)
{
	int			dno = path->steps[0];
	ValueTree  *value;

	if (dno >= frame->estate->ndatums || !scope_is_variable(frame->estate->datums[dno]))
		return NULL;
	value = scope_read_datum(frame, dno);
	for (int i = 1; i < path->length && value != NULL; i++)
	{
		List	   *child = value_children(value, path->steps[i], 1);

		value = child ? linitial(child) : NULL;
	}
	return value != NULL && value->fixed_dimensions > 0 ? value_cut_out(value) : value;
}

static bool
is_same(const ValueTree *a, const ValueTree *b)
{
	int16		typlen;
	bool		byval;

	if (a == NULL || b == NULL || a->isnull || b->isnull)
		return (a == NULL || a->isnull) == (b == NULL || b->isnull);
	if (a->type != b->type)
		return false;

	/* A row's bytes include where it came from. */
	if (value_shape(a) == SHAPE_RECORD)
		return strcmp(value_whole_text(a), value_whole_text(b)) == 0;
	get_typlenbyval(a->type, &typlen, &byval);
	return datum_image_eq(a->datum, b->datum, byval, typlen);
}

/* Returns whether the value differs from the copy, which it then replaces. */
static bool
refresh(Watch *watch, const Frame *frame)
{
	ValueTree  *now = read_now(frame, watch->breakpoint->data.path);

	if (is_same(now, watch->copy))
		return false;
	watch->copy = NULL;
	MemoryContextDeleteChildren(watch->context);
	if (now != NULL)
		watch->copy = value_copy(now, AllocSetContextCreate(watch->context, "pgstep watched value", ALLOCSET_SMALL_SIZES));
	return true;
}

static void
renew(const Watcher *watcher, const Breakpoint *breakpoint)
{
	Frame	   *frame = find_frame(breakpoint->data.frame);
	Watch	   *watch = NULL;
	MemoryContext context;
	MemoryContext old;
	ListCell   *cell;

	if (frame == NULL || !watcher_may_stop(watcher, frame))
		return;
	foreach(cell, watches)
	{
		watch = lfirst(cell);
		if (watch->id == breakpoint->id)
		{
			watch->watcher = watcher;
			watch->breakpoint = breakpoint;
			return;
		}
	}

	context = AllocSetContextCreate(TopMemoryContext, "pgstep watch", ALLOCSET_SMALL_SIZES);
	watch = MemoryContextAlloc(context, sizeof(Watch));
	*watch = (Watch) {context, breakpoint->id, NULL, watcher, breakpoint};
	old = MemoryContextSwitchTo(TopMemoryContext);
	watches = lappend(watches, watch);
	MemoryContextSwitchTo(old);
	(void) refresh(watch, frame);
}

/* Call before each load of the watchers. */
void
changes_disarm(void)
{
	ListCell   *cell;

	foreach(cell, watches)
		((Watch *) lfirst(cell))->breakpoint = NULL;
}

/* Call after each load of the watchers.  A breakpoint that is still there keeps its copy. */
void
changes_arm(void)
{
	ListCell   *cell;
	ListCell   *inner;

	foreach(cell, watchers)
	{
		foreach(inner, ((Watcher *) lfirst(cell))->watchlist->breakpoints)
		{
			Breakpoint *breakpoint = lfirst(inner);

			if (breakpoint->kind == BREAK_ON_CHANGE && breakpoint->data.pid == MyProcPid)
				renew(lfirst(cell), breakpoint);
		}
	}
	foreach(cell, watches)
	{
		Watch	   *watch = lfirst(cell);

		if (watch->breakpoint == NULL)
		{
			watches = foreach_delete_current(watches, cell);
			MemoryContextDelete(watch->context);
		}
	}
}

static Frame *
frame_of(const Watch *watch)
{
	return watch->breakpoint ? find_frame(watch->breakpoint->data.frame) : NULL;
}

/* What the debugger itself changed during a stop is no news to it. */
void
changes_accept(void)
{
	ListCell   *cell;

	foreach(cell, watches)
	{
		if (frame_of(lfirst(cell)) != NULL)
			(void) refresh(lfirst(cell), frame_of(lfirst(cell)));
	}
}

bool
changes_are_watched(void)
{
	ListCell   *cell;

	foreach(cell, watches)
	{
		if (frame_of(lfirst(cell)) != NULL)
			return true;
	}
	return false;
}

void
changes_check(Stop *stop)
{
	ListCell   *cell;

	foreach(cell, watches)
	{
		Watch	   *watch = lfirst(cell);
		const Breakpoint *breakpoint = watch->breakpoint;

		if (frame_of(watch) == top_frame && refresh(watch, top_frame))
			hit_breakpoint(stop, watch->watcher, breakpoint,
						   breakpoint->condition ? condition_make(breakpoint->condition) : NULL);
	}
}
