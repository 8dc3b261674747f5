import { createConnection, type NetConnectOpts, type Socket } from 'node:net';
import pg from 'pg';
import { UserError } from '../language/user-error';
import { explainConnectionError, NO_TLS, PasswordError, UnavailableError } from './connection-errors';
import { describeServer, isSocket, type ConnectionOptions, type Server } from './connection-options';
import { keepLastWords } from './last-words';
import { lookUpPassword } from './password-file';
import { tlsSettings } from './tls';

export { PasswordError };

const CANCEL_REQUEST_CODE = 80877102;
const CANCEL_TIMEOUT_MS = 2000;

const cancelRoutes = new WeakMap<pg.Client, { endpoint: NetConnectOpts; request: Buffer }>();

/**
 * Connects to the first server that will do, or throws a `UserError` (a `PasswordError` where a password would help).
 * A lost connection rejects the client's queries and emits `end`, and needs no `error` listener.
 */
export async function connect(options: ConnectionOptions, applicationName = 'pgstep'): Promise<pg.Client> {
  const named = { ...options, applicationName: options.applicationName ?? applicationName };
  const kinds = options.sessionKind === 'prefer-standby' ? (['standby', 'any'] as const) : [options.sessionKind];
  const failures = new Set<string>();
  for (const sessionKind of kinds) {
    for (const server of options.servers) {
      try {
        return await connectToServer({ ...named, sessionKind }, server);
      } catch (error) {
        if (!(error instanceof UnavailableError)) throw error;
        failures.add(error.message);
      }
    }
  }
  throw new UserError([...failures].join('\n'));
}

/** Asks the server to cancel what `client` runs. Resolves once the request is delivered or given up; never rejects. */
export function cancelBackend(client: pg.Client): Promise<void> {
  const route = cancelRoutes.get(client);
  if (!route) throw new Error('cancelBackend needs a client that connect() made');
  return new Promise((resolve) => {
    const socket = createConnection(route.endpoint, () => socket.write(route.request));
    socket.setTimeout(CANCEL_TIMEOUT_MS, () => socket.destroy());
    socket.on('error', () => socket.destroy());
    socket.on('close', () => resolve());
    socket.resume();
  });
}

async function connectToServer(options: ConnectionOptions, server: Server): Promise<pg.Client> {
  let reported: UserError | undefined;
  for (const transport of transports(options, server)) {
    try {
      return await attempt(options, server, transport);
    } catch (error) {
      const failure = explainConnectionError(error, options, server);
      if (options.tls.mode === 'prefer' && error instanceof Error && error.message === NO_TLS) continue;
      if (failure instanceof PasswordError) throw failure;
      // The other transport can only help if this one failed in TLS itself or in pg_hba.conf.
      const { code, syscall, message } = error as NodeJS.ErrnoException;
      const refusedForGood = error instanceof pg.DatabaseError && code !== '28000' && code !== '08P01';
      if (refusedForGood) throw failure;
      reported ??= failure;
      if (syscall === 'connect' || syscall === 'getaddrinfo' || message === 'timeout expired') break;
    }
  }
  throw reported ?? new Error('No transport was tried');
}

function transports({ tls }: ConnectionOptions, server: Server): ('plain' | 'tls')[] {
  if (isSocket(server) || tls.mode === 'disable') return ['plain'];
  if (tls.mode === 'allow') return ['plain', 'tls'];
  return tls.mode === 'prefer' ? ['tls', 'plain'] : ['tls'];
}

async function attempt(options: ConnectionOptions, server: Server, transport: 'plain' | 'tls'): Promise<pg.Client> {
  const client = new pg.Client({
    host: server.address ?? server.host,
    port: server.port,
    user: options.user,
    database: options.database,
    password: () => passwordFor(options, server),
    options: options.options,
    application_name: options.applicationName,
    ssl: transport === 'tls' && tlsSettings(options.tls, server),
    sslnegotiation: transport === 'tls' ? options.tls.negotiation : 'postgres',
    enableChannelBinding: transport === 'tls' && options.tls.channelBinding !== 'disable',
    connectionTimeoutMillis: options.connectTimeoutSeconds * 1000,
    keepAlive: true,
    keepAliveInitialDelayMillis: 30_000,
  });
  // The same error rejects the queries, which is where callers hear of it.
  client.on('error', () => {});
  recordCancelRoute(client, server);
  try {
    await Promise.race([client.connect(), enforceChannelBinding(client, options, transport)]);
    keepLastWords(client);
    await checkSessionKind(client, options, server);
    return client;
  } catch (error) {
    client.connection.stream.destroy();
    throw error;
  }
}

function passwordFor(options: ConnectionOptions, server: Server): string {
  if (options.password) return options.password;
  const lookup = lookUpPassword(options, server);
  if (lookup.password !== undefined) return lookup.password;
  throw new PasswordError(
    'missing',
    `${describeServer(server)} needs a password for user "${options.user}". ` +
      (lookup.problem ?? `Give it in the connection, in PGPASSWORD or in ${options.passwordFile}.`),
  );
}

/** Rejects, before any password is sent, if binding is required and the server heads elsewhere. Never resolves. */
function enforceChannelBinding(client: pg.Client, { tls }: ConnectionOptions, transport: 'plain' | 'tls') {
  return new Promise<never>((_, reject) => {
    if (tls.channelBinding !== 'require') return;
    const { connection } = client;
    const refuse = () => {
      connection.stream.destroy();
      reject(
        new UserError(
          '`channel_binding=require` needs TLS and SCRAM authentication, and the server did not offer both. ' +
            'Set them up there, or use `channel_binding=prefer`.',
        ),
      );
    };
    connection.prependListener('authenticationCleartextPassword', refuse);
    connection.prependListener('authenticationMD5Password', refuse);
    connection.prependListener('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
      if (transport !== 'tls' || !mechanisms.includes('SCRAM-SHA-256-PLUS')) refuse();
    });
    connection.prependOnceListener('readyForQuery', refuse);
    connection.once('authenticationSASLFinal', () => connection.off('readyForQuery', refuse));
  });
}

async function checkSessionKind(client: pg.Client, { sessionKind }: ConnectionOptions, server: Server): Promise<void> {
  if (sessionKind === 'any') return;
  const { rows } = await client.query<{ standby: boolean; readOnly: boolean }>(`
    SELECT pg_catalog.pg_is_in_recovery() AS standby,
           pg_catalog.current_setting('transaction_read_only')::boolean AS "readOnly"`);
  const kinds = [rows[0]?.standby ? 'standby' : 'primary', rows[0]?.readOnly ? 'read-only' : 'read-write'];
  if (!kinds.includes(sessionKind)) {
    throw new UnavailableError(
      `${describeServer(server)} is a ${kinds[1]} ${kinds[0]}, but \`target_session_attrs\` asks for ${sessionKind}.`,
    );
  }
}

function recordCancelRoute(client: pg.Client, server: Server): void {
  client.connection.once('backendKeyData', ({ processID, secretKey }: { processID: number; secretKey: number }) => {
    const request = Buffer.alloc(16);
    [request.length, CANCEL_REQUEST_CODE, processID, secretKey].forEach((word, i) => request.writeInt32BE(word, i * 4));
    // The address rather than the name, which may stand for several servers.
    const endpoint = isSocket(server)
      ? { path: `${server.host}/.s.PGSQL.${server.port}` }
      : { host: (client.connection.stream as Socket).remoteAddress ?? server.host, port: server.port };
    cancelRoutes.set(client, { endpoint, request });
  });
}
