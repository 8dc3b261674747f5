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
  private lent?: { connection: SavedConnection; secrets: Keywords; isActive: boolean };

  constructor(
    globalStorage: Storage,
    workspaceStorage: Storage,
    private readonly secrets: Pick<SecretStorage, 'get' | 'store' | 'delete'>,
  ) {
    this.saved = new StoredData(globalStorage, 'connections', 1, { connections: [] });
    this.picked = new StoredData(workspaceStorage, 'activeConnection', 1, {});
  }

  /** The stored ones, after the one that is lent. */
  get all(): SavedConnection[] {
    return this.lent ? [this.lent.connection, ...this.stored] : this.stored;
  }

  get stored(): SavedConnection[] {
    return this.saved.read().connections;
  }

  /** Undefined: the `PG*` variables apply. */
  get active(): SavedConnection | undefined {
    return this.lent?.isActive ? this.lent.connection : this.find(this.picked.read().name);
  }

  find(name: string | undefined): SavedConnection | undefined {
    return this.all.find((connection) => connection.name === name);
  }

  isLent(name: string | undefined): boolean {
    return this.lent !== undefined && this.lent.connection.name === name;
  }

  async activate(name: string | undefined): Promise<void> {
    if (this.lent) this.lent.isActive = name === this.lent.connection.name;
    if (!this.lent?.isActive) await this.picked.write({ name });
  }

  /** Makes a connection active that is never stored. With none, what was picked before applies again. */
  lend(loan: { name: string; url: string } | undefined): void {
    if (!loan) return void (this.lent = undefined);
    const { keywords, secrets } = splitSecrets(loan.url);
    this.lent = { connection: { name: loan.name, keywords }, secrets, isActive: true };
  }

  async add(name: string, connectionString: string): Promise<void> {
    if (this.find(name)) throw new UserError(`There is already a connection named ${name}. Choose another name.`);
    const { keywords, secrets } = splitSecrets(connectionString);
    await this.saved.write({ connections: [...this.stored, { name, keywords }] });
    await this.writeSecrets(name, secrets);
  }

  async remove(name: string): Promise<void> {
    if (this.active?.name === name) await this.activate(undefined);
    await this.saved.write({ connections: this.stored.filter((connection) => connection.name !== name) });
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
    if (name === this.lent?.connection.name) return this.lent.secrets;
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

function splitSecrets(connectionString: string) {
  const keywords: Keywords = {};
  const secrets: Keywords = {};
  for (const [keyword, value] of parseConnectionString(connectionString)) {
    (SECRET_KEYWORDS.includes(keyword) ? secrets : keywords)[keyword] = value;
  }
  return { keywords, secrets };
}

function secretKey(name: string): string {
  return `connection/${name}`;
}
