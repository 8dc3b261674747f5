/*
 * protocol.h
 *		What a debugger's backend and a target say to each other.
 */
#ifndef PGSTEP_PROTOCOL_H
#define PGSTEP_PROTOCOL_H

/* Of the SQL functions and their JSON.  It moves only when an older client would misread them. */
#define PGSTEP_PROTOCOL 1

#define MAX_PATH_LENGTH 256
#define MAX_CHILDREN_PER_REQUEST 10000

typedef enum CommandKind
{
	/* These end the stop, and get no reply. */
	COMMAND_CONTINUE,
	COMMAND_STEP_INTO,
	COMMAND_STEP_OVER,
	COMMAND_STEP_OUT,
	COMMAND_ABORT,

	COMMAND_STACK,
	COMMAND_VARIABLES,
	COMMAND_SET_VALUE,
	COMMAND_SOURCE,
	COMMAND_WHOLE_TEXT,
	COMMAND_EXPRESSION,
	COMMAND_STATEMENT,
	COMMAND_QUERY_TEXT,
	COMMAND_EXPLAIN,
} CommandKind;

#define command_resumes(kind) ((kind) <= COMMAND_ABORT)

/* What an evaluation may do. */
typedef enum Purpose
{
	PURPOSE_HOVER,				/* read, calling nothing volatile */
	PURPOSE_WATCH,				/* read */
	PURPOSE_CONSOLE,			/* anything but end the transaction */
} Purpose;

/* The first step names a variable, and each later one a child by its position. */
typedef struct ValuePath
{
	int			length;
	int			steps[MAX_PATH_LENGTH];
} ValuePath;

typedef struct Command
{
	CommandKind kind;
	uint32		sequence;
	int			frame;
	int			line;
	Purpose		purpose;
	int			start;
	int			count;
	ValuePath	path;
	char		text[FLEXIBLE_ARRAY_MEMBER];
} Command;

typedef enum MessageKind
{
	MESSAGE_STOP,				/* an event, after which the target takes commands */
	MESSAGE_EVENT,
	MESSAGE_REPLY,
	MESSAGE_ERROR,				/* text is message, detail and hint, each ended by NUL */
} MessageKind;

typedef struct Message
{
	MessageKind kind;
	uint32		sequence;		/* of the command that it answers */
	int			sqlerrcode;
	char		text[FLEXIBLE_ARRAY_MEMBER];
} Message;

#endif
