/*
 * children.h
 *		A value's fields, elements, members or pages, a few at a time.
 */
#ifndef PGSTEP_CHILDREN_H
#define PGSTEP_CHILDREN_H

#include "value.h"

#pragma GCC visibility push(hidden)

/* Not for scalars, whose pages are counted from the size that value_text() gives. */
extern int	value_child_count(const ValueTree *value);
extern List *value_children(const ValueTree *value, int start, int count);
extern ValueTree *value_child(const ValueTree *value, int index);
extern ValueTree *value_cut_out(const ValueTree *slice);

#pragma GCC visibility pop

#endif
