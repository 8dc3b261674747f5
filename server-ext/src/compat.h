/*
 * compat.h
 *		Every difference between PostgreSQL 13 and 18 that pgstep meets.
 */
#ifndef PGSTEP_COMPAT_H
#define PGSTEP_COMPAT_H

#include "plpgsql.h"
#include "storage/ipc.h"
#include "storage/shm_mq.h"
#include "storage/shmem.h"
#include "tcop/utility.h"
#include "utils/acl.h"
#include "utils/timeout.h"

#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif

#if PG_VERSION_NUM < 130000
#error "pgstep needs PostgreSQL 13 or later"
#endif

/* A Port begins with its socket.  Its header would make Kerberos and OpenSSL headers a build dependency. */
#define client_socket() (*(pgsocket *) MyProcPort)

#if PG_VERSION_NUM >= 140000
#define UTILITY_PARAMETERS \
	PlannedStmt *pstmt, const char *query, bool read_only_tree, ProcessUtilityContext context, \
	ParamListInfo params, QueryEnvironment *environment, DestReceiver *dest, QueryCompletion *completion
#define UTILITY_ARGUMENTS pstmt, query, read_only_tree, context, params, environment, dest, completion
#define is_whole_query(expression) ((expression)->parseMode == RAW_PARSE_DEFAULT)
#define is_assignment(expression) ((expression)->parseMode >= RAW_PARSE_PLPGSQL_ASSIGN1)
#else
#define UTILITY_PARAMETERS \
	PlannedStmt *pstmt, const char *query, ProcessUtilityContext context, \
	ParamListInfo params, QueryEnvironment *environment, DestReceiver *dest, QueryCompletion *completion
#define UTILITY_ARGUMENTS pstmt, query, context, params, environment, dest, completion
#define is_whole_query(expression) true
#define is_assignment(expression) false
#endif

#if PG_VERSION_NUM >= 150000
#define HAVE_SHMEM_REQUEST_HOOK
#define shm_mq_try_send(queue, size, data) shm_mq_send(queue, size, data, true, true)
#define declaring_variable(estate) ((estate)->err_var)
#else
#define shm_mq_try_send(queue, size, data) shm_mq_send(queue, size, data, true)
#define declaring_variable(estate) ((PLpgSQL_variable *) NULL)
#define MarkGUCPrefixReserved(prefix) EmitWarningsOnPlaceholders(prefix)
#endif

#if PG_VERSION_NUM < 160000
#define member_can_set_role(member, role) is_member_of_role(member, role)
#endif

#if PG_VERSION_NUM >= 170000
#define named_wait_event(name) WaitEventExtensionNew(name)
#define local_transaction_id() (MyProc->vxid.lxid)
#define CALLER_TIMEOUTS {STATEMENT_TIMEOUT, TRANSACTION_TIMEOUT}
#else
#define named_wait_event(name) PG_WAIT_EXTENSION
#define local_transaction_id() (MyProc->lxid)
#define CALLER_TIMEOUTS {STATEMENT_TIMEOUT}
#endif

#if PG_VERSION_NUM >= 180000
#define compiled_xmin(func) ((func)->cfunc.fn_xmin)
#define compiled_tid(func) (&(func)->cfunc.fn_tid)
#define compiled_use_count(func) ((func)->cfunc.use_count)
#else
#define compiled_xmin(func) ((func)->fn_xmin)
#define compiled_tid(func) (&(func)->fn_tid)
#define compiled_use_count(func) ((func)->use_count)
#define PLPGSQL_OTHERS 0
#endif

/*
 * From 18 on, "a := a || f()" may empty the variable while it evaluates the
 * expression, and a stop in f() or at an error would show NULL.  This leaves
 * it only the updates in place that earlier versions make.
 */
static inline void
keep_target_during_assignment(PLpgSQL_expr *expression)
{
#if PG_VERSION_NUM >= 180000
	expression->target_is_local = false;
	if (expression->expr_rwopt == PLPGSQL_RWOPT_TRANSFER)
	{
		expression->expr_rwopt = PLPGSQL_RWOPT_UNKNOWN;
		expression->expr_simple_lxid = InvalidLocalTransactionId;
	}
#endif
}

/* From 15 on, PL/pgSQL hands a plugin three more of its functions. */
static inline void
share_interpreter_functions(PLpgSQL_plugin *to, const PLpgSQL_plugin *from)
{
	to->error_callback = from->error_callback;
	to->assign_expr = from->assign_expr;
#if PG_VERSION_NUM >= 150000
	to->assign_value = from->assign_value;
	to->eval_datum = from->eval_datum;
	to->cast_value = from->cast_value;
#endif
}

#endif
