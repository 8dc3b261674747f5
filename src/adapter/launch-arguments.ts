import type { Arguments, Json } from '../database/work';
import { errors } from './errors';

export type Configuration =
  { request: 'launch'; attributes: LaunchArguments } | { request: 'attach'; attributes: AttachArguments };

/** The attributes of both kinds of configuration. docs/configuration.md describes them all. */
export interface CommonArguments {
  connection?: string;
  engine?: string;
  cwd?: string;
  sources?: string | string[];
  /** `uri`: the editor serves the `pgstep:` scheme itself, so such sources carry no `sourceReference`. */
  serverSources?: 'reference' | 'uri';
  /** Seconds. 0 is never. */
  maxPause?: number;
}

export interface AttachArguments extends CommonArguments {
  routines?: string[];
  pid?: number;
  user?: string;
  applicationName?: string;
  maxSessions?: number;
  /** False ignores the filter `uncaught`, which editors turn on for every kind of session. */
  errorStops?: boolean;
  /** Measures the sessions' calls, and stops none. */
  profile?: boolean;
  /** Detaches after this long. */
  profileSeconds?: number;
}

export interface LaunchArguments extends CommonArguments {
  routine?: string;
  args?: Arguments<Json>;
  sqlArgs?: Arguments<string | null>;
  sql?: string;
  program?: string;
  document?: LaunchDocument;
  stopOnEntry?: boolean;
  transaction?: 'rollback' | 'commit';
  noDebug?: boolean;
  /** True times every statement, and false none. Absent: a debug run is sampled, where the engine can. */
  profile?: boolean;
}

/** An editor's text, saved or not, and the cursor in it. */
export interface LaunchDocument {
  path?: string;
  text: string;
  offset: number;
}

export function readConfiguration(request: Configuration['request'], raw: object): Configuration {
  return request === 'attach'
    ? { request, attributes: readAttachArguments(raw) }
    : { request, attributes: readLaunchArguments(raw) };
}

export function readAttachArguments(raw: object): AttachArguments {
  const { routine, sql, program, noDebug, profile }: LaunchArguments = raw;
  // Ignoring these would arm nothing, or hold the sessions of others when the user asked for no stops.
  if (noDebug === true && profile !== true) throw errors.attachWithoutDebugging();
  for (const [name, value] of Object.entries({ routine, sql, program })) {
    if (value) throw errors.launchAttributeInAttach(name);
  }
  // An editor that prompts for a pid can only give a string.
  const { pid } = raw as { pid?: unknown };
  const attributes = checked<AttachArguments>(
    isString(pid) && /^\s*\d+\s*$/.test(pid) ? { ...raw, pid: Number(pid) } : raw,
    attachShapes,
  );
  if (attributes.profileSeconds !== undefined && !attributes.profile) throw errors.secondsWithoutProfile();
  if (attributes.profile && attributes.routines?.length) throw errors.conflictingAttributes('profile', 'routines');
  return attributes;
}

export function readLaunchArguments(raw: object): LaunchArguments {
  const attributes = checked<LaunchArguments>(raw, launchShapes);
  for (const [first, second] of exclusivePairs) {
    if (attributes[first] !== undefined && attributes[second] !== undefined) {
      throw errors.conflictingAttributes(first, second);
    }
  }
  if (attributes.sql !== undefined || attributes.program !== undefined) {
    for (const name of ['args', 'sqlArgs'] as const) {
      if (Object.keys(attributes[name] ?? {}).length > 0) throw errors.argumentsWithoutRoutine(name);
    }
  }
  return attributes;
}

/** Checks what a client sent. Editors add attributes of their own, so unknown ones are let through. */
function checked<Attributes>(raw: object, shapes: Record<keyof Attributes, Shape>): Attributes {
  const given = Object.entries(raw).filter(([name, value]) => Object.hasOwn(shapes, name) && value !== null);
  for (const [name, value] of given) {
    const { fits, expected } = shapes[name as keyof Attributes];
    if (value !== undefined && !fits(value)) throw errors.badAttribute(name, expected);
  }
  return Object.fromEntries(given) as Attributes;
}

const exclusivePairs = [
  ['routine', 'sql'],
  ['routine', 'program'],
  ['sql', 'program'],
  ['document', 'program'],
] as const;

interface Shape {
  fits: (value: unknown) => boolean;
  expected: string;
}

const isString = (value: unknown): value is string => typeof value === 'string';
const isObject = (value: unknown): value is Record<string, unknown> => typeof value === 'object' && value !== null;

const flag: Shape = { fits: (value) => typeof value === 'boolean', expected: 'true or false' };
const text = (expected: string): Shape => ({ fits: isString, expected });
const nonBlank = (expected: string): Shape => ({ fits: (value) => isString(value) && value.trim() !== '', expected });
const oneOf = (...choices: string[]): Shape => ({
  fits: (value) => isString(value) && choices.includes(value),
  expected: choices.map((choice) => `"${choice}"`).join(' or '),
});

const wholeNumber = (most: number, expected: string): Shape => ({
  fits: (value) => typeof value === 'number' && Number.isInteger(value) && value >= 1 && value <= most,
  expected,
});

const MAX_INT4 = 2 ** 31 - 1;
const MAX_SESSIONS = 128;
export const MAX_PROFILE_SECONDS = 7 * 24 * 3600;

const commonShapes: Record<keyof CommonArguments, Shape> = {
  connection: text('a URL, a libpq keyword string or the name of a saved connection'),
  engine: text('the name of an engine, or "auto"'),
  cwd: text('the path of a folder'),
  sources: {
    fits: (value) => [value].flat().every(isString),
    expected: 'a list of globs, such as ["db/**/*.sql"]',
  },
  serverSources: oneOf('reference', 'uri'),
  maxPause: {
    fits: (value) => typeof value === 'number' && value >= 0 && value <= MAX_INT4,
    expected: 'a number of seconds, or 0 for no limit',
  },
};

const attachShapes: Record<keyof AttachArguments, Shape> = {
  ...commonShapes,
  routines: {
    fits: (value) => Array.isArray(value) && value.every((item) => isString(item) && item.trim() !== ''),
    expected: 'a list of names or signatures, such as ["billing.charge"]',
  },
  pid: wholeNumber(MAX_INT4, "a backend's process id, as pg_backend_pid() gives it"),
  user: nonBlank('the name of a role'),
  applicationName: nonBlank("a session's application_name"),
  maxSessions: wholeNumber(MAX_SESSIONS, `a whole number from 1 to ${MAX_SESSIONS}`),
  errorStops: flag,
  profile: flag,
  profileSeconds: {
    fits: (value) => typeof value === 'number' && value > 0 && value <= MAX_PROFILE_SECONDS,
    expected: `a number of seconds above 0, and at most ${MAX_PROFILE_SECONDS}`,
  },
};

const launchShapes: Record<keyof LaunchArguments, Shape> = {
  ...commonShapes,
  routine: nonBlank('a name or a signature, such as "billing.charge(integer)"'),
  args: { fits: isObject, expected: 'an object of values by name, or an array of values by position' },
  sqlArgs: {
    fits: (value) => isObject(value) && Object.values(value).every((item) => item === null || isString(item)),
    expected: 'an object or an array of SQL expressions, each in a string, such as { "since": "now()" }',
  },
  sql: nonBlank('a string of SQL'),
  program: nonBlank('the path of a file of SQL'),
  document: {
    fits: (value) =>
      isObject(value) && isString(value.text) && Number.isInteger(value.offset) && isString(value.path ?? ''),
    expected: 'an object with "text", the cursor\'s "offset" in it, and optionally "path"',
  },
  stopOnEntry: flag,
  transaction: oneOf('rollback', 'commit'),
  noDebug: flag,
  profile: flag,
};

export const attributeNames = { launch: Object.keys(launchShapes), attach: Object.keys(attachShapes) };
