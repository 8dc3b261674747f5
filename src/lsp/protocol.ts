/** What pgstep adds to LSP. */
import type { ClientCapabilities } from 'vscode-languageserver';

/** The notification's parameters are a `ConnectionChoice`. */
export const SET_CONNECTION = 'pgstep/setConnection';
/** The request is answered with a `Status`, once the catalog has been read. */
export const REFRESH_CATALOG = 'pgstep/refreshCatalog';
/** The notification's parameters are a `Status`. */
export const STATUS = 'pgstep/status';

export interface ConnectionChoice {
  /** A URL or keyword string. Absent: the `PG*` variables, if any is set. */
  connection?: string;
  password?: string;
}

export interface InitializationOptions extends ConnectionChoice {
  trusted?: boolean;
  /** The client can open `pgstep:` URIs. */
  serverSources?: boolean;
}

export interface Settings {
  trusted: boolean;
  serverSources: boolean;
  client: ClientCapabilities;
}

export interface Status {
  state: 'none' | 'loading' | 'ready' | 'lost';
  message?: string;
}
