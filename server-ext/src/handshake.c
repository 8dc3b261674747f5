/*
 * handshake.c
 *		Refuses a client that is too old for this library.
 *
 * The newer side judges, since only it knows what has changed.  A client
 * judges an older library by pgstep_status().  Neither function's signature
 * may ever change.
 */
#include "postgres.h"

#include "fmgr.h"

#include "protocol.h"

PG_FUNCTION_INFO_V1(pgstep_handshake);

Datum
pgstep_handshake(PG_FUNCTION_ARGS)
{
	int32		client_protocol = PG_GETARG_INT32(0);

	if (client_protocol < PGSTEP_PROTOCOL)
		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("the server's pgstep library speaks protocol %d, and this client speaks %d",
						PGSTEP_PROTOCOL, client_protocol),
				 errhint("Upgrade the client: the pgstep editor extension or the pgstep command.")));
	PG_RETURN_VOID();
}
