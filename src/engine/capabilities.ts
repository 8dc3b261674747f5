import { ObstacleError } from './obstacles/obstacle';

export const engineNames = ['native', 'portable', 'pldbgapi'] as const;
export type EngineName = (typeof engineNames)[number];

/** All that engines may differ in. Each text completes "The engine can". */
export const abilities = {
  pause: 'pause a running call',
  setValue: 'set a variable',
  /** Also explaining statements. Without it, only names of variables can be looked up. */
  evaluate: 'evaluate SQL in the paused transaction',
  qualifiedBreakpoints: 'apply conditions, hit counts or log messages',
  errorStops: 'stop on errors',
  attach: 'attach to other sessions',
  dataBreakpoints: 'watch a variable for changes',
  returnedValues: 'show what a routine returned during a step',
  caseSubject: 'show the value that a CASE is testing',
  transitionTables: "query a trigger's transition tables",
  callerRoleSql: "run SQL in a caller's frame that has another role",
  triggersWhenCommitting: 'stop in triggers under "transaction": "commit"',
  resultConversionStops: "stop on an error in converting a routine's result",
  failingRows: "query the failing statement's rows at an error stop",
  dynamicBlocks: 'stop in a DO block that is built at run time',
  exactContext: "keep every line of an error's CONTEXT as a plain run has it",
  replicas: 'launch on a read-only replica',
  records: 'show records, NEW and OLD',
  specialVariables: 'show FOUND, ROW_COUNT, SQLERRM and every TG_ variable',
  exactValues: "always tell NULL from the text 'NULL', and show a type's modifier",
  lazyValues: 'leave a big value unread until it is opened',
  setInCallers: "set a variable in a caller's frame",
  breakpointsWhileRunning: 'add a breakpoint to a running statement',
  signalsWhileHeld: 'let a held backend be cancelled or terminated',
  longRuns: 'take hundreds of steps or hits in a second',
  sessionFilters: 'catch sessions by user or application name',
  manySessions: 'hold several sessions, or share a line with another debugger',
  caughtCallers: 'read the callers of any caught call, and show all of its statement',
  caughtNotices: "show a caught session's notices",
  pausedTimeouts: "keep the time held out of a caught session's statement_timeout",
  instantArming: 'catch the very next call after a change or a release',
  profile: 'profile a run, or measure its coverage',
  profileWhileDebugging: 'profile a run that also stops at breakpoints',
  profileOthers: "profile other sessions' calls",
} as const;

export type Capability = keyof typeof abilities;

/** What an engine can do. The adapter asks this, never which engine it has. */
export type Capabilities = Record<Capability, boolean>;

export interface Lack {
  reason: string;
  /** What would lift it. */
  remedy: string;
}

const NATIVE = 'the native engine, which needs the pgstep extension on the server';
const OTHERS = 'the native or the portable engine';

const NOT_TIMED = 'pldebugger neither counts nor times statements.';
const CANNOT_ATTACH: Lack = { reason: 'It cannot attach.', remedy: `Use ${NATIVE}.` };

/** An engine can do whatever is not listed here. The comparison in docs/engines.md is checked against this. */
export const lacks: Record<EngineName, Partial<Record<Capability, Lack>>> = {
  native: {},
  portable: {
    attach: {
      reason: 'Its rewritten routines are never committed, so no other session runs them.',
      remedy: `Launch the call instead, or use ${NATIVE}.`,
    },
    sessionFilters: CANNOT_ATTACH,
    manySessions: CANNOT_ATTACH,
    caughtCallers: CANNOT_ATTACH,
    caughtNotices: CANNOT_ATTACH,
    pausedTimeouts: CANNOT_ATTACH,
    instantArming: CANNOT_ATTACH,
    profileOthers: CANNOT_ATTACH,
    profileWhileDebugging: {
      reason: 'Its stops would cost more than the statements between them.',
      remedy: `Profile and debug in separate runs, or use ${NATIVE}.`,
    },
    dataBreakpoints: {
      reason: 'It would have to read the variable after every statement.',
      remedy: `Put a condition on a line breakpoint, or use ${NATIVE}.`,
    },
    returnedValues: {
      reason: 'Reading the value would evaluate the RETURN expression twice.',
      remedy: `Evaluate the expression at the RETURN, or use ${NATIVE}.`,
    },
    caseSubject: {
      reason: 'PL/pgSQL keeps it in a variable that has no name.',
      remedy: `Evaluate the expression after CASE, or use ${NATIVE}.`,
    },
    transitionTables: {
      reason: "Only the trigger function's own statements can see them.",
      remedy: `Select from them into a variable, or use ${NATIVE}.`,
    },
    callerRoleSql: {
      reason: 'SQL can only run with the role of the innermost frame.',
      remedy: `Step out to that frame first, or use ${NATIVE}.`,
    },
    triggersWhenCommitting: {
      reason: 'A trigger calls its function in place, and a rewritten function must never be committed.',
      remedy: `Use "transaction": "rollback", or ${NATIVE}.`,
    },
    resultConversionStops: {
      reason: "The error is raised after the routine's last statement has ended.",
      remedy: `Put a breakpoint on the RETURN, or use ${NATIVE}.`,
    },
    failingRows: {
      reason: 'It learns of an error in a handler, after PostgreSQL has undone the statement.',
      remedy: `Use ${NATIVE}.`,
    },
    dynamicBlocks: {
      reason: 'Its text does not exist until the EXECUTE runs, too late to be rewritten.',
      remedy: `Launch the block itself, or use ${NATIVE}.`,
    },
    exactContext: {
      reason:
        'PostgreSQL adds a line that quotes an expression once it has failed in the transaction. A watch that fails ' +
        'in a routine can bring that about, and rewriting the routine again undoes it. Routines and lines stay right.',
      remedy: `Use ${NATIVE}.`,
    },
    replicas: {
      reason: 'It creates temporary functions, and a replica allows no writes.',
      remedy: `Connect to the primary, or use ${NATIVE}.`,
    },
  },
  pldbgapi: {
    pause: {
      reason: 'pldebugger listens only while the call is stopped.',
      remedy: `Set a breakpoint and restart, or use ${OTHERS}.`,
    },
    evaluate: {
      reason: 'pldebugger only sends the values of variables.',
      remedy: `Name a variable, an element or a JSON key, or use ${OTHERS}.`,
    },
    errorStops: {
      reason: 'pldebugger is not told of errors.',
      remedy: `Put a breakpoint on the line that the error names, or use ${OTHERS}.`,
    },
    dataBreakpoints: {
      reason: 'It would have to stop at every statement.',
      remedy: `Put a condition on a line breakpoint, or use ${NATIVE}.`,
    },
    returnedValues: {
      reason: 'pldebugger does not send it.',
      remedy: `Assign it to a variable, or use ${NATIVE}.`,
    },
    caseSubject: {
      reason: 'PL/pgSQL keeps it in a variable of its own.',
      remedy: `Assign it to a variable, or use ${NATIVE}.`,
    },
    transitionTables: {
      reason: 'pldebugger runs no queries.',
      remedy: `Select from them into a variable, or use ${NATIVE}.`,
    },
    callerRoleSql: {
      reason: 'pldebugger runs no queries.',
      remedy: `Use ${NATIVE}.`,
    },
    resultConversionStops: {
      reason: 'pldebugger is not told of errors.',
      remedy: `Put a breakpoint on the RETURN, or use ${NATIVE}.`,
    },
    failingRows: {
      reason: 'pldebugger is not told of errors.',
      remedy: `Use ${NATIVE}.`,
    },
    dynamicBlocks: {
      reason: 'pldebugger cannot send the text of a DO block.',
      remedy: `Launch the block itself, or use ${NATIVE}.`,
    },
    replicas: {
      reason: 'A launch begins in a temporary function, and a replica allows no writes.',
      remedy: `Attach, connect to the primary, or use ${NATIVE}.`,
    },
    records: {
      reason: 'pldebugger sends no records.',
      remedy: `Assign a field to a variable, or use ${OTHERS}.`,
    },
    specialVariables: {
      reason: 'pldebugger sends a TG_ variable once the function has used it, and the others never.',
      remedy: `Assign it to a variable, or use ${OTHERS}.`,
    },
    exactValues: {
      reason: 'pldebugger sends both as NULL, and of a type only its OID.',
      remedy: `Use ${OTHERS}.`,
    },
    lazyValues: {
      reason: 'pldebugger sends all of every variable at once.',
      remedy: `Use ${OTHERS}.`,
    },
    setInCallers: {
      reason: "pldebugger would free memory that the caller's expression is still using.",
      remedy: `Step out to that frame first, or use ${OTHERS}.`,
    },
    breakpointsWhileRunning: {
      reason: 'pldebugger listens only while the call is stopped.',
      remedy: `It applies from the next stop or statement. Restart, or use ${OTHERS}.`,
    },
    signalsWhileHeld: {
      reason: 'pldebugger heeds signals only once the backend goes on.',
      remedy: `Continue, stop or detach, or use ${OTHERS}.`,
    },
    longRuns: {
      reason: 'Each request to pldebugger takes about 90 ms, and a step or a hit takes two or three.',
      remedy: `Keep conditions out of long loops, or use ${OTHERS}.`,
    },
    sessionFilters: {
      reason: 'pldebugger can choose a session only by its pid.',
      remedy: `Give "pid", or use ${NATIVE}.`,
    },
    manySessions: {
      reason: 'A line can have only one global breakpoint, which holds one session.',
      remedy: `Leave out "maxSessions", or use ${NATIVE}.`,
    },
    caughtCallers: {
      reason: 'pldebugger can only read a call that has stopped, and pg_stat_activity cuts a statement short.',
      remedy: `Give "pid", put a breakpoint in the caller, or use ${NATIVE}.`,
    },
    caughtNotices: {
      reason: "They go only to that session's client.",
      remedy: `Read them there, or use ${NATIVE}.`,
    },
    pausedTimeouts: {
      reason: 'pldebugger leaves the timer running.',
      remedy: `Raise that session's timeout, or use ${NATIVE}.`,
    },
    instantArming: {
      reason: 'Global breakpoints name an OID, and each change takes a new connection.',
      remedy: `Call again, or use ${NATIVE}.`,
    },
    profile: { reason: NOT_TIMED, remedy: `Use ${OTHERS}.` },
    profileWhileDebugging: { reason: NOT_TIMED, remedy: `Use ${NATIVE}.` },
    profileOthers: { reason: NOT_TIMED, remedy: `Use ${NATIVE}.` },
  },
};

export const capabilities: Record<EngineName, Capabilities> = {
  native: capabilitiesOf('native'),
  portable: capabilitiesOf('portable'),
  pldbgapi: capabilitiesOf('pldbgapi'),
};

/** Says that the engine cannot do it, why, and what would lift that. */
export function unsupported(engine: EngineName, capability: Capability): ObstacleError {
  const { reason = '', remedy = 'Run "pgstep doctor" to see which engines work here.' } =
    lacks[engine][capability] ?? {};
  const problem = `The ${engine} engine cannot ${abilities[capability]}. ${reason}`.trim();
  return new ObstacleError({ problem, fix: remedy });
}

function capabilitiesOf(engine: EngineName): Capabilities {
  return Object.fromEntries(Object.keys(abilities).map((name) => [name, !(name in lacks[engine])])) as Capabilities;
}
