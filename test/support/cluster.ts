import pg from 'pg';
import type { EngineName } from '../../src/engine/capabilities';
import type { Sandbox } from '../../src/sandbox/sandbox';
import { startServer } from './server';

export interface TestDatabase {
  name: string;
  /** Connects as the superuser. */
  url: string;
  /** Runs SQL as the superuser, always in the same session. */
  query(sql: string, values?: unknown[]): Promise<pg.QueryResult>;
  /** Opens another session. A role other than the superuser is made if need be; its password is its name. */
  connect(user?: string): Promise<pg.Client>;
  /** The URL that `connect(user)` uses. */
  urlFor(user: string): Promise<string>;
  /** Ends every session that was opened through this object. */
  close(): Promise<void>;
}

/** The engine that the conformance tests run on. */
export const engine = (process.env.PGSTEP_TEST_ENGINE ?? 'native') as EngineName;

let cluster: Promise<Sandbox> | undefined;
let databases = 0;

/** The cluster of this mocha process. Only pldebugger is ever preloaded, and for the portable engine nothing is installed. */
export function sharedCluster(): Promise<Sandbox> {
  return (cluster ??= startServer({
    engine: engine === 'native' ? undefined : engine,
    // Autovacuum would visit each of hundreds of databases every minute.
    settings: { max_connections: '400', autovacuum: 'off' },
  }));
}

/** A version may first have to be fetched and built for, which no test's time limit allows for. */
export async function mochaGlobalSetup(): Promise<void> {
  const whyNotNative = process.env.PGSTEP_TEST_PG && (await sharedCluster()).whyNotNative;
  if (whyNotNative) throw new Error(whyNotNative);
}

export async function mochaGlobalTeardown(): Promise<void> {
  await cluster?.then(
    (sandbox) => sandbox.stop(),
    () => undefined,
  );
}

/** A new database, by default in the shared cluster. */
export async function createDatabase(
  { encoding = 'UTF8', extension = engine !== 'portable' } = {},
  ownCluster?: Sandbox,
): Promise<TestDatabase> {
  const sandbox = ownCluster ?? (await sharedCluster());
  if (extension && sandbox.whyNotNative) throw new Error(sandbox.whyNotNative);

  const name = `test_${++databases}`;
  const admin = await open(sandbox.url);
  const locale = encoding === 'UTF8' ? '' : "LOCALE 'C'";
  await admin.query(`CREATE DATABASE ${name} TEMPLATE template0 ENCODING ${pg.escapeLiteral(encoding)} ${locale}`);
  await admin.end();

  const url = Object.assign(new URL(sandbox.url), { pathname: name }).href;
  const session = await open(url);
  const sessions = [session];
  if (extension) await session.query(`CREATE EXTENSION ${sandbox.engine === 'pldbgapi' ? 'pldbgapi' : 'pgstep'}`);

  async function urlFor(user: string): Promise<string> {
    if (user === new URL(url).username) return url;
    const { rowCount } = await session.query('SELECT FROM pg_roles WHERE rolname = $1', [user]);
    const verb = rowCount ? 'ALTER' : 'CREATE';
    await session.query(`${verb} ROLE ${pg.escapeIdentifier(user)} LOGIN PASSWORD ${pg.escapeLiteral(user)}`);
    const encoded = encodeURIComponent(user);
    return Object.assign(new URL(url), { username: encoded, password: encoded }).href;
  }

  return {
    name,
    url,
    urlFor,
    query: (sql, values) => session.query(sql, values),
    async connect(user) {
      const client = await open(user ? await urlFor(user) : url);
      sessions.push(client);
      return client;
    },
    close: async () => void (await Promise.all(sessions.splice(0).map((client) => client.end()))),
  };
}

/** A session that needs no closing. */
export async function open(url: string): Promise<pg.Client> {
  const client = new pg.Client({ connectionString: url, ssl: false, options: '-c client_encoding=UTF8' });
  // Sessions are left open until the cluster stops, which they would report as an error.
  client.on('error', () => undefined);
  await client.connect();
  return client;
}
