import { withoutSecrets } from '../../language/secrets';
import { type Storage, StoredData } from '../stored-data';

export const MAX_ENTRIES = 200;
export const MAX_ENTRY_CHARACTERS = 20_000;

export interface HistoryEntry {
  sql: string;
  /** Its name, as the status bar shows it. */
  connection: string;
  /** Milliseconds since 1970. */
  time: number;
  /** Parts that might be secret were taken out, so it cannot run as it is. */
  redacted: boolean;
}

/** The SQL that was run in this workspace, latest first. */
export class History {
  private readonly data: StoredData<{ entries: HistoryEntry[] }>;

  constructor(workspaceStorage: Storage) {
    this.data = new StoredData(workspaceStorage, 'history', 1, { entries: [] });
  }

  get entries(): HistoryEntry[] {
    return this.data.read().entries;
  }

  /** Leaves out a long script: a part of one would be dangerous to run again. */
  async add(script: string, connection: string): Promise<void> {
    if (!this.data.isReadable || script.length > MAX_ENTRY_CHARACTERS) return;
    const sql = withoutSecrets(script.trim());
    const entry = { sql, connection, time: Date.now(), redacted: sql !== script.trim() };
    const others = this.entries.filter((other) => other.sql !== sql || other.connection !== connection);
    await this.data.write({ entries: [entry, ...others].slice(0, MAX_ENTRIES) });
  }

  clear(): Promise<void> {
    return this.data.write({ entries: [] });
  }
}
