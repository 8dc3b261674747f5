import { existsSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { join } from 'node:path';
import { UserError } from '../language/user-error';
import { parseConnectionString, type Keywords } from './connection-string';
import { readService } from './service-file';
import { didYouMean } from './spelling';

export interface ConnectionOptions {
  /** Tried in order. */
  servers: Server[];
  user: string;
  database: string;
  /** Absent: looked up in `passwordFile` if the server asks for one. */
  password?: string;
  passwordFile: string;
  tls: TlsOptions;
  /** Command-line options for the backend, such as `-c search_path=billing`. */
  options?: string;
  applicationName?: string;
  connectTimeoutSeconds: number;
  sessionKind: (typeof SESSION_KINDS)[number];
}

export interface Server {
  /** A name, an IP address or a socket directory. */
  host: string;
  /** `hostaddr`: where to connect, while `host` stays the name to verify. */
  address?: string;
  port: number;
}

export interface TlsOptions {
  mode: (typeof SSL_MODES)[number];
  negotiation: 'postgres' | 'direct';
  channelBinding: 'disable' | 'prefer' | 'require';
  /** A file, or `system`. As in libpq, these files are used where they exist. */
  rootCertificate: string;
  revocationList: string;
  certificate: string;
  key: string;
  keyPassword?: string;
  minVersion?: (typeof TLS_VERSIONS)[number];
  maxVersion?: (typeof TLS_VERSIONS)[number];
}

/** Where the common builds of libpq look for a socket when no host is given. */
export const DEFAULT_SOCKET_DIRECTORIES = ['/var/run/postgresql', '/run/postgresql', '/tmp'];

const DEFAULT_CONNECT_TIMEOUT_SECONDS = 5;
const MAX_CONNECT_TIMEOUT_SECONDS = 600;
const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;
const TLS_VERSIONS = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'] as const;
const SESSION_KINDS = ['any', 'read-write', 'read-only', 'primary', 'standby', 'prefer-standby'] as const;

/** Each keyword that is honoured, with the variable that stands in for it. */
const VARIABLES: Record<string, string | undefined> = {
  host: 'PGHOST',
  hostaddr: 'PGHOSTADDR',
  port: 'PGPORT',
  dbname: 'PGDATABASE',
  user: 'PGUSER',
  password: 'PGPASSWORD',
  passfile: 'PGPASSFILE',
  service: 'PGSERVICE',
  options: 'PGOPTIONS',
  application_name: 'PGAPPNAME',
  connect_timeout: 'PGCONNECT_TIMEOUT',
  target_session_attrs: 'PGTARGETSESSIONATTRS',
  channel_binding: 'PGCHANNELBINDING',
  gssencmode: 'PGGSSENCMODE',
  sslmode: 'PGSSLMODE',
  sslnegotiation: 'PGSSLNEGOTIATION',
  sslrootcert: 'PGSSLROOTCERT',
  sslcrl: 'PGSSLCRL',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  sslpassword: undefined,
  ssl_min_protocol_version: 'PGSSLMINPROTOCOLVERSION',
  ssl_max_protocol_version: 'PGSSLMAXPROTOCOLVERSION',
};

/** Tuning that a debugger can do without. */
const IGNORED =
  /^(client_encoding|fallback_application_name|keepalives\w*|tcp_user_timeout|load_balance_hosts|sslcompression|sslsni|krbsrvname|gsslib|gssdelegation)$/;

/** Checks that pgstep cannot make. To ignore them would connect less safely than the user asked. */
const UNSUPPORTED = {
  require_auth: 'PGREQUIREAUTH',
  requirepeer: 'PGREQUIREPEER',
  sslcrldir: 'PGSSLCRLDIR',
  sslcertmode: 'PGSSLCERTMODE',
};

/** Settles a connection as libpq does: the string comes first, then its service, then `PG*`, then the defaults. */
export function resolveConnection(spec: string | undefined, env: NodeJS.ProcessEnv = process.env): ConnectionOptions {
  const keywords = gatherKeywords(spec?.trim(), env);
  const user = keywords.get('user') ?? userInfo().username;
  choose(keywords, 'gssencmode', ['disable', 'prefer']);
  return {
    servers: listServers(keywords),
    user,
    database: keywords.get('dbname') ?? user,
    password: keywords.get('password'),
    passwordFile: keywords.get('passfile') ?? userFile(env, '.pgpass', 'pgpass.conf'),
    tls: tlsOptions(keywords, env),
    options: backendOptions(keywords, env),
    applicationName: keywords.get('application_name'),
    connectTimeoutSeconds: connectTimeout(keywords.get('connect_timeout')),
    sessionKind: choose(keywords, 'target_session_attrs', SESSION_KINDS) ?? 'any',
  };
}

/** Whether the `PG*` variables choose a database by themselves. */
export function environmentNamesServer(): boolean {
  return ['host', 'hostaddr', 'port', 'dbname', 'user', 'service'].some(
    (keyword) => process.env[VARIABLES[keyword] ?? ''],
  );
}

/** Such as `alice@db.example.com:5432/shop`. Never holds a password. */
export function describeConnection({ user, servers, database }: ConnectionOptions): string {
  return `${user}@${servers.map(describeServer).join(',')}/${database}`;
}

export function describeServer({ host, port }: Server): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

export function isSocket({ host, address }: Server): boolean {
  return (address ?? host).startsWith('/');
}

function gatherKeywords(spec: string | undefined, env: NodeJS.ProcessEnv): Keywords {
  const given: Keywords = spec ? parseConnectionString(spec) : new Map<string, string>();
  const service = given.get('service') ?? env.PGSERVICE;
  const keywords = new Map([...(service ? readService(service, serviceFiles(env)) : []), ...given]);
  for (const [keyword, variable] of Object.entries({ ...VARIABLES, ...UNSUPPORTED })) {
    const value = keywords.get(keyword) ?? (variable && env[variable]);
    if (value) keywords.set(keyword, value);
    else keywords.delete(keyword);
  }
  for (const [keyword, value] of keywords) {
    if (Object.hasOwn(UNSUPPORTED, keyword)) {
      throw new UserError(`pgstep cannot enforce \`${keyword}\`. Remove it from the connection or the environment.`);
    }
    if (!Object.hasOwn(VARIABLES, keyword) && !IGNORED.test(keyword)) throw unknownKeyword(keyword);
    if (value.includes('\0')) throw new UserError(`The connection's \`${keyword}\` holds a NUL character. Remove it.`);
  }
  return keywords;
}

function unknownKeyword(keyword: string): UserError {
  const known = Object.keys(VARIABLES);
  const suggestion = keyword === 'database' ? ' Did you mean `dbname`?' : didYouMean(keyword, known, String);
  // A word that is like no keyword may be the tail of a password that lacks its quotes.
  return new UserError(
    suggestion
      ? `\`${keyword}\` is not a connection keyword.${suggestion}`
      : `The connection has an unknown keyword. Those known are ${known.join(', ')}.`,
  );
}

function listServers(keywords: Keywords): Server[] {
  const [hosts = [], addresses = [], ports = []] = ['host', 'hostaddr', 'port'].map((keyword) =>
    keywords.get(keyword)?.split(','),
  );
  const count = Math.max(hosts.length, addresses.length, 1);
  if ([hosts, addresses, ports.length > 1 ? ports : []].some(({ length }) => length > 0 && length !== count)) {
    throw new UserError("The connection's `host`, `hostaddr` and `port` lists differ in length. Give one per server.");
  }
  return Array.from({ length: count }, (_, index) => {
    const port = parsePort(ports[ports.length > 1 ? index : 0]?.trim() || '5432');
    const address = addresses[index];
    const host = hosts[index] || address || defaultHost(port);
    return address ? { host, address, port } : { host, port };
  });
}

function parsePort(text: string): number {
  const port = /^\d+$/.test(text) ? Number(text) : 0;
  if (port < 1 || port > 65535) throw new UserError("The connection's port must be a number from 1 to 65535.");
  return port;
}

function defaultHost(port: number): string {
  return DEFAULT_SOCKET_DIRECTORIES.find((directory) => existsSync(`${directory}/.s.PGSQL.${port}`)) ?? 'localhost';
}

function tlsOptions(keywords: Keywords, env: NodeJS.ProcessEnv): TlsOptions {
  const file = (keyword: string, name: string) => keywords.get(keyword) ?? userFile(env, `.postgresql/${name}`, name);
  const rootCertificate = file('sslrootcert', 'root.crt');
  const mode = choose(keywords, 'sslmode', SSL_MODES) ?? (rootCertificate === 'system' ? 'verify-full' : 'prefer');
  const negotiation = choose(keywords, 'sslnegotiation', ['postgres', 'direct']) ?? 'postgres';
  if (rootCertificate === 'system' && mode !== 'verify-full') {
    throw new UserError(`\`sslrootcert=system\` proves nothing with \`sslmode=${mode}\`. Use \`sslmode=verify-full\`.`);
  }
  if (negotiation === 'direct' && SSL_MODES.indexOf(mode) < SSL_MODES.indexOf('require')) {
    throw new UserError('`sslnegotiation=direct` needs `sslmode=require` or stronger.');
  }
  return {
    mode,
    negotiation,
    channelBinding: choose(keywords, 'channel_binding', ['disable', 'prefer', 'require']) ?? 'prefer',
    rootCertificate,
    revocationList: file('sslcrl', 'root.crl'),
    certificate: file('sslcert', 'postgresql.crt'),
    key: file('sslkey', 'postgresql.key'),
    keyPassword: keywords.get('sslpassword'),
    minVersion: choose(keywords, 'ssl_min_protocol_version', TLS_VERSIONS),
    maxVersion: choose(keywords, 'ssl_max_protocol_version', TLS_VERSIONS),
  };
}

function backendOptions(keywords: Keywords, env: NodeJS.ProcessEnv): string | undefined {
  const settings = Object.entries({ timezone: env.PGTZ, datestyle: env.PGDATESTYLE, geqo: env.PGGEQO }).map(
    ([name, value]) => value && `-c ${name}=${value.replace(/[\s\\]/g, '\\$&')}`,
  );
  return [keywords.get('options'), ...settings].filter(Boolean).join(' ') || undefined;
}

function connectTimeout(text: string | undefined): number {
  if (text === undefined) return DEFAULT_CONNECT_TIMEOUT_SECONDS;
  if (!/^\s*[-+]?\d+\s*$/.test(text)) throw new UserError('`connect_timeout` must be a whole number of seconds.');
  return Number(text) > 0 ? Math.min(Number(text), MAX_CONNECT_TIMEOUT_SECONDS) : MAX_CONNECT_TIMEOUT_SECONDS;
}

function choose<const T extends string>(keywords: Keywords, keyword: string, choices: readonly T[]): T | undefined {
  const value = keywords.get(keyword);
  const choice = choices.find((candidate) => candidate === value);
  if (value !== undefined && !choice) {
    throw new UserError(`\`${keyword}\` cannot be "${value}". Use one of: ${choices.join(', ')}.`);
  }
  return choice;
}

function serviceFiles(env: NodeJS.ProcessEnv): string[] {
  return [
    env.PGSERVICEFILE || userFile(env, '.pg_service.conf', '.pg_service.conf'),
    join(env.PGSYSCONFDIR || '/etc/postgresql-common', 'pg_service.conf'),
  ];
}

function userFile(env: NodeJS.ProcessEnv, unixPath: string, windowsName: string): string {
  return process.platform === 'win32'
    ? join(env.APPDATA ?? homedir(), 'postgresql', windowsName)
    : join(env.HOME || homedir(), unixPath);
}
