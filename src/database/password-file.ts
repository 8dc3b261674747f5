/** The `pgpass` package is not used: it takes its file from `process.env` alone, and knows nothing of sockets. */
import { existsSync, readFileSync, statSync } from 'node:fs';
import { decodeSource } from '../language/decode';
import { DEFAULT_SOCKET_DIRECTORIES, type ConnectionOptions, type Server } from './connection-options';

export type PasswordLookup = { password: string } | { password?: undefined; problem?: string };

const ENTRY = new RegExp(
  `^${Array(5)
    .fill(String.raw`((?:[^:\\]|\\.)*)`)
    .join(':')}`,
);

export function lookUpPassword({ passwordFile, database, user }: ConnectionOptions, server: Server): PasswordLookup {
  if (!existsSync(passwordFile)) return {};
  let text: string;
  try {
    if (process.platform !== 'win32' && statSync(passwordFile).mode & 0o077) {
      return { problem: `${passwordFile} was ignored because others have access to it: run \`chmod 600\` on it.` };
    }
    text = decodeSource(readFileSync(passwordFile));
  } catch {
    return { problem: `${passwordFile} was ignored because it cannot be read.` };
  }
  const hosts = DEFAULT_SOCKET_DIRECTORIES.includes(server.host) ? ['localhost', server.host] : [server.host];
  const wanted = [hosts, [String(server.port)], [database], [user]];
  for (const line of text.split(/\r?\n/)) {
    const fields = line.startsWith('#') ? undefined : ENTRY.exec(line)?.slice(1);
    const password = fields?.pop();
    if (fields?.every((field, index) => field === '*' || wanted[index]?.includes(unescape(field)))) {
      return password ? { password: unescape(password) } : {};
    }
  }
  return {};
}

function unescape(field: string): string {
  return field.replace(/\\(.)/g, '$1');
}
