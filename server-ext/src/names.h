/*
 * names.h
 *		Lets the debugger's SQL name a frame's variables.
 */
#ifndef PGSTEP_NAMES_H
#define PGSTEP_NAMES_H

#include "nodes/params.h"
#include "parser/parse_node.h"

#include "frames.h"

typedef struct Names
{
	const Frame *frame;
	List	   *variables;
	Bitmapset  *records_used;	/* dnos of those that parsed SQL has named */
} Names;

#pragma GCC visibility push(hidden)

extern Names *names_of(const Frame *frame);
extern void names_setup_parser(ParseState *pstate, void *names);
extern ParamListInfo names_parameters(Names *names);

#pragma GCC visibility pop

#endif
