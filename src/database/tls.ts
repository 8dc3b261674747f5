import { existsSync, readFileSync, statSync } from 'node:fs';
import { isIP } from 'node:net';
import { checkServerIdentity, createSecureContext, type ConnectionOptions, type PeerCertificate } from 'node:tls';
import { messageOf, UserError } from '../language/user-error';
import type { Server, TlsOptions } from './connection-options';

/** Node's settings for what libpq would do with `tls`. */
export function tlsSettings(tls: TlsOptions, { host }: Server): ConnectionOptions {
  const trustsSystem = tls.rootCertificate === 'system';
  const ca = trustsSystem ? undefined : readIfPresent(tls.rootCertificate);
  if (!ca && !trustsSystem && tls.mode.startsWith('verify')) {
    throw new UserError(
      `\`sslmode=${tls.mode}\` needs a root certificate, and ${tls.rootCertificate} does not exist. ` +
        'Point `sslrootcert` at one, or use `sslrootcert=system` for a publicly trusted server.',
    );
  }
  return {
    secureContext: loadContext(tls, ca),
    servername: isIP(host) ? undefined : host,
    // libpq checks the chain in every mode once there is a root certificate.
    rejectUnauthorized: trustsSystem || ca !== undefined,
    checkServerIdentity: (_, certificate) => (tls.mode === 'verify-full' ? checkName(host, certificate) : undefined),
  };
}

function loadContext(tls: TlsOptions, ca: Buffer | undefined) {
  const crl = ca && readIfPresent(tls.revocationList);
  const cert = readIfPresent(tls.certificate);
  const key = cert && readKey(tls);
  const { keyPassword: passphrase, minVersion, maxVersion } = tls;
  try {
    return createSecureContext({ ca, crl, cert, key, passphrase, minVersion, maxVersion });
  } catch (cause) {
    throw new UserError(
      `The TLS files cannot be loaded (${messageOf(cause)}). ` +
        'Check that `sslcert` and `sslkey` are a pair in PEM form, and give `sslpassword` if the key is encrypted.',
    );
  }
}

function readKey({ certificate, key }: TlsOptions): Buffer {
  const content = readIfPresent(key);
  if (!content) throw new UserError(`The certificate ${certificate} has no key at ${key}. Point \`sslkey\` at it.`);
  const { mode, uid } = statSync(key);
  if (process.platform !== 'win32' && mode & (uid === 0 ? 0o037 : 0o077)) {
    throw new UserError(`Others have access to the private key ${key}. Run \`chmod 600\` on it.`);
  }
  return content;
}

function readIfPresent(file: string): Buffer | undefined {
  try {
    return existsSync(file) ? readFileSync(file) : undefined;
  } catch (cause) {
    throw new UserError(`${file} cannot be read. Check that it is a file that you may read.`, { cause });
  }
}

function checkName(host: string, certificate: PeerCertificate): Error | undefined {
  // Unlike Node, libpq accepts an IP address as the common name of a certificate that lists no addresses.
  if (isIP(host) && certificate.subject.CN === host && !certificate.subjectaltname?.includes('IP Address:')) return;
  return checkServerIdentity(host, certificate);
}
