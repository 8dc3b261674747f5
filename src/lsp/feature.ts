import type pg from 'pg';
import type { Connection, Location, ServerCapabilities } from 'vscode-languageserver';
import type { ConnectionOptions } from '../database/connection-options';
import type { Catalog, Origin } from '../language/catalog';
import type { Documents, OpenDocument } from './documents';
import type { Settings } from './protocol';
import type { Workspace } from './workspace';

/** What a file in features/ exports. */
export interface Feature {
  capabilities: ServerCapabilities;
  /** Called during `initialize`. */
  register(context: Context): void;
}

export interface Context {
  connection: Connection;
  documents: Documents;
  workspace: Workspace;
  settings: Settings;
  /**
   * The document's objects over the workspace's over the server's. With an offset, under the `search_path` set there.
   * With `needsPlaces: false` their origins may be out of date, which spares a rebuild after most edits.
   */
  catalogFor(document: OpenDocument, offset?: number, needs?: { needsPlaces: boolean }): Catalog;
  /** Called when the server's or the workspace's objects have changed. */
  onCatalogChange(listener: () => void): void;
  /** Where a file defines an object. Undefined for the server's. */
  locate(origin: Origin): Location | undefined;
  /**
   * Lends the connection, to one caller at a time, who must leave no transaction open.
   * Undefined if there is none, or it is lost meanwhile.
   */
  withDatabase<T>(work: (client: pg.Client) => Promise<T>): Promise<T | undefined>;
  /** For work that needs a connection of its own. Undefined unless the database can be reached. */
  connectionOptions(): ConnectionOptions | undefined;
}
