/*
 * privileges.c
 *		Which sessions and frames a role may debug.
 *
 * A debugger can run any SQL in a frame, so it must already be able to do
 * all that the frame and its session can.  The target checks this itself, at
 * every stop and for every command.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "compat.h"
#include "privileges.h"

bool
role_covers(Oid debugger, Oid role)
{
	/* Being a superuser is not inherited. */
	if (superuser_arg(role))
		return superuser_arg(debugger);

	/* Nor are attributes such as BYPASSRLS, which a member reaches only by SET ROLE. */
	return has_privs_of_role(debugger, role) && member_can_set_role(debugger, role);
}

/* The role that logged in counts too, because RESET SESSION AUTHORIZATION leads back to it. */
bool
may_debug_session(Oid debugger)
{
	return role_covers(debugger, GetSessionUserId()) && role_covers(debugger, GetAuthenticatedUserId());
}

bool
may_debug_frame(Oid debugger, const Frame *frame)
{
	/* A routine may have run SET ROLE since it began. */
	return may_debug_session(debugger) && role_covers(debugger, frame->user) &&
		(frame != top_frame || role_covers(debugger, GetUserId()));
}
