import { errors } from './errors';

/** Each takes a request's arguments and gives its response's body, or throws. */
export type Handlers = Record<string, (args: never) => unknown>;

export function required<T>(value: T | undefined | null, name: string): T {
  if (value === undefined || value === null) throw errors.missingArgument(name);
  return value;
}
