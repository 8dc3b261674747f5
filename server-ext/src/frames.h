/*
 * frames.h
 *		The PL/pgSQL calls that are in progress in this backend.
 */
#ifndef PGSTEP_FRAMES_H
#define PGSTEP_FRAMES_H

#include "miscadmin.h"
#include "plpgsql.h"

/* The innermost call that is being measured, and where it is.  See meter.c. */
typedef struct MeterPlace
{
	PLpgSQL_execstate *estate;
	struct Frame *frame;
	struct Probe *probes;
	struct Probe *current;
	struct ProbedPath *path;
} MeterPlace;

typedef struct Frame
{
	PLpgSQL_execstate *estate;
	const bool *marks;			/* by stmtid, those that need a closer look; or NULL */
	struct Frame *caller;
	uint64		serial;			/* a live frame with a lower one is a caller */
	Oid			user;			/* the effective user when it began */
	int			security_context;
	const char *inline_source;	/* a DO block's text */
	const char *search_path;	/* when it began; NULL if no debugger was there */
	List	   *case_subjects;	/* see scope.c */
	MemoryContextCallback on_end;
	int			return_line;	/* of the last RETURN that began */
	uint64		return_serial;	/* says whose that is, so that a call need not clear it */

	/* Set only while it is measured: its probes, and what to put back at its end. */
	struct ProbedRoutine *probed;
	struct ProbedPath *outer_path;
	MeterPlace	outer_place;
} Frame;

#pragma GCC visibility push(hidden)

extern Frame *top_frame;
extern Frame *spare_frames;
extern uint64 last_frame_serial;

/* If set, it is called when the outermost frame has gone.  That may be during an abort. */
extern void (*frames_emptied_hook) (void);

extern Frame *frames_allocate(void);
extern void frames_pop(void *frame);
extern Frame *frames_outermost(void);
extern Frame *frames_at_depth(int depth);
extern void frame_note_search_path(Frame *frame);
extern int	frame_line(const Frame *frame);

#pragma GCC visibility pop

static inline Frame *
frames_push(PLpgSQL_execstate *estate)
{
	Frame	   *frame = likely(spare_frames != NULL) ? spare_frames : frames_allocate();

	spare_frames = frame->caller;
	frame->estate = estate;
	frame->marks = NULL;
	frame->search_path = NULL;
	frame->case_subjects = NIL;
	frame->caller = top_frame;
	frame->serial = ++last_frame_serial;
	top_frame = frame;
	GetUserIdAndSecContext(&frame->user, &frame->security_context);
	MemoryContextRegisterResetCallback(estate->datum_context, &frame->on_end);
	return frame;
}

#endif
