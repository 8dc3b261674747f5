/*
 * frames.c
 *		The PL/pgSQL calls that are in progress in this backend.
 *
 * They are tracked even while nobody debugs: a debugger may arrive in the
 * middle of a call, and a frame's effective user cannot be found afterwards.
 * So this is on every call's path, and allocates nothing once warm.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "utils/memutils.h"

#include "compat.h"
#include "frames.h"
#include "routine.h"

Frame	   *top_frame = NULL;
void		(*frames_emptied_hook) (void) = NULL;

Frame	   *spare_frames = NULL;
uint64		last_frame_serial = 0;

/* func_end is skipped when an error unwinds, so a frame goes when its memory does.  An abort keeps no order. */
void
frames_pop(void *arg)
{
	Frame	   *frame = arg;
	Frame	  **link = &top_frame;

	while (*link != frame)
		link = &(*link)->caller;
	*link = frame->caller;

	frame->caller = spare_frames;
	spare_frames = frame;

	if (unlikely(frames_emptied_hook != NULL) && top_frame == NULL)
		frames_emptied_hook();
}

Frame *
frames_allocate(void)
{
	Frame	   *frame = MemoryContextAllocZero(TopMemoryContext, sizeof(Frame));

	frame->on_end.func = frames_pop;
	frame->on_end.arg = frame;
	return frame;
}

Frame *
frames_outermost(void)
{
	Frame	   *frame = top_frame;

	while (frame->caller != NULL)
		frame = frame->caller;
	return frame;
}

Frame *
frames_at_depth(int depth)
{
	Frame	   *frame = top_frame;

	for (int i = 0; i < depth && frame != NULL; i++)
		frame = frame->caller;
	if (frame == NULL || depth < 0)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("frame %d does not exist", depth)));
	return frame;
}

/* A callee's SET clause hides it later. */
void
frame_note_search_path(Frame *frame)
{
	const char *inherited = frame->caller ? frame->caller->search_path : NULL;

	frame->search_path = inherited != NULL && strcmp(inherited, namespace_search_path) == 0 ? inherited :
		MemoryContextStrdup(frame->estate->datum_context, namespace_search_path);
}

/* PL/pgSQL converts the result after it has forgotten which RETURN gave it. */
static int
line_of_return(const Frame *frame)
{
	const StatementTree *tree = &routine_of(frame)->tree;

	if (frame->return_serial == frame->serial)
		return frame->return_line;
	return tree->returns != NIL ? ((PLpgSQL_stmt *) llast(tree->returns))->lineno : statement_last_line(tree);
}

int
frame_line(const Frame *frame)
{
	PLpgSQL_execstate *estate = frame->estate;
	PLpgSQL_variable *declaring = declaring_variable(estate);

	if (declaring != NULL && declaring->lineno > 0)
		return declaring->lineno;
	if (estate->err_stmt != NULL && estate->err_stmt->lineno > 0)
		return estate->err_stmt->lineno;
	if (estate->err_stmt == NULL && estate->err_text != NULL &&
		(strstr(estate->err_text, "return value") != NULL || strstr(estate->err_text, "function exit") != NULL))
		return line_of_return(frame);

	/* The RETURN that the compiler adds, and a failure to return, belong at the end. */
	if (estate->err_stmt == NULL ? estate->err_text == NULL : estate->err_stmt->cmd_type == PLPGSQL_STMT_RETURN)
		return statement_last_line(&routine_of(frame)->tree);
	return Max(estate->func->action->lineno, 1);
}
