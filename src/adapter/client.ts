import type { Dialect } from './dialect';

/** The editor, as the parts of the adapter that speak to it unasked see it. */
export interface Client {
  readonly dialect: Dialect;
  notify(event: string, body?: object): void;
}
