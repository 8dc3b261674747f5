import type { Memento } from 'vscode';
import { UserError } from '../language/user-error';

export type Storage = Pick<Memento, 'get' | 'update'>;

/** One value in VS Code's storage, with the version of its format. docs/configuration.md has each format. */
export class StoredData<T extends object> {
  constructor(
    private readonly storage: Storage,
    private readonly key: string,
    private readonly version: number,
    private readonly empty: T,
  ) {}

  /** False after a downgrade. The data is then left as it is, for the release that understands it. */
  get isReadable(): boolean {
    const stored = this.storage.get<{ version?: unknown }>(this.key);
    return stored === undefined || stored.version === this.version;
  }

  read(): T {
    return (this.isReadable ? this.storage.get<T>(this.key) : undefined) ?? this.empty;
  }

  async write(data: T): Promise<void> {
    if (!this.isReadable) {
      throw new UserError(`A newer release of pgstep stored the ${this.key}. Update pgstep to change them.`);
    }
    await this.storage.update(this.key, { ...data, version: this.version });
  }
}
