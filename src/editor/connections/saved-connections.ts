import type { SecretStorage } from 'vscode';
import { parseConnectionString } from '../../database/connection-string';
import { UserError } from '../../language/user-error';
import { type Storage, StoredData } from '../stored-data';

const SECRET_KEYWORDS = ['password', 'sslpassword'];
const SECRETS_VERSION = 1;

type Keywords = Record<string, string>;

export interface SavedConnection {
  name: string;
  /** libpq's keywords, without the secret ones. */
  keywords: Keywords;
}

/** The user's connections. Their passwords go to SecretStorage and nowhere else. */
export class SavedConnections {
  private readonly saved: StoredData<{ connections: SavedConnection[] }>;
  private readonly picked: StoredData<{ name?: string }>;

  constructor(
    globalStorage: Storage,
    workspaceStorage: Storage,
    private readonly secrets: Pick<SecretStorage, 'get' | 'store' | 'delete'>,
  ) {
    this.saved = new StoredData(globalStorage, 'connections', 1, { connections: [] });
    this.picked = new StoredData(workspaceStorage, 'activeConnection', 1, {});
  }

  get all(): SavedConnection[] {
    return this.saved.read().connections;
  }

  /** Undefined: the `PG*` variables apply. */
  get active(): SavedConnection | undefined {
    return this.find(this.picked.read().name);
  }

  find(name: string | undefined): SavedConnection | undefined {
    return this.all.find((connection) => connection.name === name);
  }

  activate(name: string | undefined): Promise<void> {
    return this.picked.write({ name });
  }

  async add(name: string, connectionString: string): Promise<void> {
    if (this.find(name)) throw new UserError(`There is already a connection named ${name}. Choose another name.`);
    const keywords: Keywords = {};
    const secrets: Keywords = {};
    for (const [keyword, value] of parseConnectionString(connectionString)) {
      (SECRET_KEYWORDS.includes(keyword) ? secrets : keywords)[keyword] = value;
    }
    await this.saved.write({ connections: [...this.all, { name, keywords }] });
    await this.writeSecrets(name, secrets);
  }

  async remove(name: string): Promise<void> {
    if (this.active?.name === name) await this.activate(undefined);
    await this.saved.write({ connections: this.all.filter((connection) => connection.name !== name) });
    await this.writeSecrets(name, {});
  }

  async setPassword(name: string, password: string): Promise<void> {
    await this.writeSecrets(name, { ...(await this.readSecrets(name)), password });
  }

  /** With its passwords: for connecting, never for showing. */
  async connectionString({ name, keywords }: SavedConnection): Promise<string> {
    return keywordString({ ...keywords, ...(await this.readSecrets(name)) });
  }

  private async readSecrets(name: string): Promise<Keywords> {
    const stored = JSON.parse((await this.secrets.get(secretKey(name))) ?? '{}') as {
      version?: number;
      keywords: Keywords;
    };
    return stored.version === SECRETS_VERSION ? stored.keywords : {};
  }

  private async writeSecrets(name: string, keywords: Keywords): Promise<void> {
    if (Object.keys(keywords).length === 0) await this.secrets.delete(secretKey(name));
    else await this.secrets.store(secretKey(name), JSON.stringify({ version: SECRETS_VERSION, keywords }));
  }
}

export function keywordString(keywords: Keywords): string {
  const quote = (value: string) => (/^[^\s'\\]+$/.test(value) ? value : `'${value.replace(/['\\]/g, '\\$&')}'`);
  return Object.entries(keywords)
    .map(([keyword, value]) => `${keyword}=${quote(value)}`)
    .join(' ');
}

function secretKey(name: string): string {
  return `connection/${name}`;
}
