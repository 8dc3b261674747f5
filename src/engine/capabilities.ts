import { ObstacleError } from './obstacle';

export const engineNames = ['native', 'portable'] as const;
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
  dynamicBlocks: 'stop in a DO block that is built at run time',
  exactContext: "keep every line of an error's CONTEXT as a plain run has it",
  replicas: 'debug on a read-only replica',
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

/** An engine can do whatever is not listed here. docs/engines.md is checked against this. */
export const lacks: Record<EngineName, Partial<Record<Capability, Lack>>> = {
  native: {},
  portable: {
    attach: {
      reason: 'Its rewritten routines are never committed, so no other session runs them.',
      remedy: `Launch the call instead, or use ${NATIVE}.`,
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
};

export const capabilities: Record<EngineName, Capabilities> = {
  native: capabilitiesOf('native'),
  portable: capabilitiesOf('portable'),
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
