import pg from 'pg';
import { UserError } from '../language/user-error';
import { describeServer, isSocket, type ConnectionOptions, type Server } from './connection-options';

/** The server wants a password that is missing or wrong: asking the user for one may help. */
export class PasswordError extends UserError {
  constructor(
    readonly reason: 'missing' | 'wrong',
    message: string,
  ) {
    super(message);
  }
}

/** This server is of no use, but the next in the list may be. */
export class UnavailableError extends UserError {}

export const NO_TLS = 'The server does not support SSL connections';

export function explainConnectionError(error: unknown, options: ConnectionOptions, server: Server): UserError {
  if (error instanceof UserError) return error;
  if (error instanceof pg.DatabaseError) return explainRefusal(error, options, server);
  const { code = '', message } = error as NodeJS.ErrnoException;
  const where = describeServer(server);
  const unreachable = (cause: string) => new UnavailableError(`Cannot connect to ${where}: ${cause}`);
  if (message === 'timeout expired' || code === 'ETIMEDOUT') {
    return unreachable(
      `timed out with no answer in ${options.connectTimeoutSeconds} s. ` +
        'Check the host, the port and any firewall or VPN, or raise `connect_timeout`.',
    );
  }
  if (code === 'ECONNREFUSED') {
    return unreachable('connection refused. Check that PostgreSQL is running, and that the host and port are right.');
  }
  if (code === 'ENOTFOUND' || code === 'EAI_AGAIN') return unreachable('the host name is unknown. Check its spelling.');
  if (isSocket(server) && code === 'ENOENT') {
    return unreachable(
      `there is no socket .s.PGSQL.${server.port} in that directory. ` +
        'Check that PostgreSQL is running, and its `unix_socket_directories` and `port`.',
    );
  }
  if (message === NO_TLS) {
    return new UserError(
      `${where} does not offer TLS, which \`sslmode=${options.tls.mode}\` demands. ` +
        'Turn `ssl` on in the server, or use `sslmode=prefer`.',
    );
  }
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
    return new UserError(
      `The certificate of ${where} is for another name (${message}). Connect by that name, or use \`sslmode=verify-ca\`.`,
    );
  }
  if (/CERT|CRL|SIGNATURE/.test(code) && !code.startsWith('ERR_SSL')) {
    return new UserError(
      `The certificate of ${where} is not trusted (${message}). ` +
        `Point \`sslrootcert\`, now ${options.tls.rootCertificate}, at the authority that signed it.`,
    );
  }
  if (code.startsWith('ERR_SSL')) {
    return new UserError(`TLS with ${where} failed (${code}). Check \`sslcert\`, \`sslkey\` and the server's log.`);
  }
  return unreachable(`${message || code}. Check that the host and port are those of a PostgreSQL server.`);
}

function explainRefusal(error: pg.DatabaseError, options: ConnectionOptions, server: Server): UserError {
  const refusal = `${describeServer(server)} refused the connection: ${error.message}.`;
  // PgBouncer reports a wrong password as a protocol violation.
  if (error.code === '28P01' || /(password|SASL) authentication failed/.test(error.message)) {
    const source = options.password ? 'the password' : `the password in ${options.passwordFile}`;
    return new PasswordError('wrong', `${refusal} Check the user name and ${source}.`);
  }
  if (error.code === '57P03') return new UnavailableError(`${refusal} Try again when it is ready.`);
  const advice: Record<string, string> = {
    '28000': "Check the user name, `sslmode` and the server's pg_hba.conf.",
    '3D000': 'Name an existing database in the connection or in PGDATABASE.',
    '42501': 'Ask its owner for `GRANT CONNECT` on the database.',
    '53300': 'Close other sessions or raise the limit: debugging takes a few connections.',
    '58P01':
      'If that is a library in session_preload_libraries, install it on the server or take it out of the setting.',
  };
  return new UserError(`${refusal} ${advice[error.code ?? ''] ?? error.hint ?? "Check the connection's settings."}`);
}
