import { errors } from './errors';

/** Each takes a request's arguments and gives its response's body, or throws. The signal is the client's `cancel`. */
export type Handlers = Record<string, (args: never, signal: AbortSignal) => unknown>;

export function required<T>(value: T | undefined | null, name: string): T {
  if (value === undefined || value === null) throw errors.missingArgument(name);
  return value;
}
