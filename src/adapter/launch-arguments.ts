import type { Arguments, Json } from '../database/work';
import { errors } from './errors';

/** The attributes of a launch configuration. docs/configuration.md describes them. */
export interface LaunchArguments {
  connection?: string;
  engine?: string;
  cwd?: string;
  sources?: string | string[];
  routine?: string;
  args?: Arguments<Json>;
  sqlArgs?: Arguments<string | null>;
  sql?: string;
  program?: string;
  document?: LaunchDocument;
  stopOnEntry?: boolean;
  transaction?: 'rollback' | 'commit';
  /** `uri`: the editor serves the `pgstep:` scheme itself, so such sources carry no `sourceReference`. */
  serverSources?: 'reference' | 'uri';
  noDebug?: boolean;
}

/** An editor's text, saved or not, and the cursor in it. */
export interface LaunchDocument {
  path?: string;
  text: string;
  offset: number;
}

/** Checks what a client sent. Editors add attributes of their own, so unknown ones are let through. */
export function readLaunchArguments(raw: object): LaunchArguments {
  const given = Object.entries(raw).filter(([name, value]) => Object.hasOwn(shapes, name) && value !== null);
  for (const [name, value] of given) {
    const { fits, expected } = shapes[name as keyof LaunchArguments];
    if (value !== undefined && !fits(value)) throw errors.badAttribute(name, expected);
  }
  const attributes: LaunchArguments = Object.fromEntries(given);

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

const shapes: Record<keyof LaunchArguments, Shape> = {
  connection: text('a URL, a libpq keyword string or the name of a saved connection'),
  engine: text('the name of an engine, or "auto"'),
  cwd: text('the path of a folder'),
  sources: {
    fits: (value) => [value].flat().every(isString),
    expected: 'a list of globs, such as ["db/**/*.sql"]',
  },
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
  serverSources: oneOf('reference', 'uri'),
  noDebug: flag,
};
