import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import { chown, mkdir, readFile, writeFile } from 'node:fs/promises';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import pg from 'pg';
import { UserError } from '../language/user-error';
import { environmentWithoutLibpq, lastLines, runProgram } from './programs';
import type { Scratch } from './scratch';

export const superuser = 'postgres';
export const loopback = '127.0.0.1';

/** PostgreSQL refuses to run as root, so root runs it as nobody. */
export const serverAccount = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;

const throwawaySettings = {
  fsync: 'off',
  synchronous_commit: 'off',
  full_page_writes: 'off',
  shared_buffers: '32MB',
  password_encryption: 'scram-sha-256',
};

const authentication = 'local all,replication all scram-sha-256\nhost all,replication all all scram-sha-256\n';

const portAttempts = 5;

/** One data directory in a scratch folder, and the server on it. Removing the folder stops the server. */
export class Cluster {
  /** Also holds the socket, and is closed to other users. */
  readonly home: string;
  readonly dataDirectory: string;
  readonly logFile: string;

  constructor(
    private readonly scratch: Scratch,
    private readonly binDirectory: string,
    private readonly signal?: AbortSignal,
  ) {
    this.home = join(scratch.directory, 'run');
    this.dataDirectory = join(this.home, 'data');
    this.logFile = join(this.home, 'server.log');
  }

  async initialize(password: string): Promise<void> {
    await mkdir(this.home, { mode: 0o700 });
    if (serverAccount) await chown(this.home, serverAccount.uid, serverAccount.gid);
    const locale = ['--encoding=UTF8', '--locale=C', `--lc-ctype=${await unicodeLocale()}`];
    await this.run('initdb', [`--username=${superuser}`, '--auth=reject', '--wal-segsize=1', '--no-sync', ...locale]);
    await writeFile(join(this.dataDirectory, 'pg_hba.conf'), authentication);

    // initdb would take the password only from a file.
    const settings = asFlags({ ...throwawaySettings, exit_on_error: 'on', log_min_error_statement: 'panic' });
    await this.run(
      'postgres',
      ['--single', ...settings, 'postgres'],
      `ALTER ROLE ${superuser} PASSWORD ${pg.escapeLiteral(password)}\n`,
    );
  }

  /** Starts the server and gives its port. */
  async start(settings: Record<string, string>): Promise<{ port: number; ended: Promise<unknown> }> {
    for (let attempt = 1; ; attempt++) {
      const port = await freePort();
      const flags = asFlags({ ...throwawaySettings, listen_addresses: loopback, ...settings, port: String(port) });
      const server = this.spawn('postgres', ['-k', `"${this.home}"`, ...flags]);
      await once(server, 'spawn');
      const ended = new Promise((resolve) => server.on('exit', resolve));
      if (await this.becomesReady(server)) return { port, ended };

      // Another process can take the port between our finding it free and the server binding it.
      const failure = await this.failure('The sandbox server did not start');
      if (attempt === portAttempts || !failure.message.includes('Address already in use')) throw failure;
    }
  }

  private async run(program: string, args: string[], input?: string): Promise<void> {
    const [code] = (await once(this.spawn(program, args, input), 'exit', { signal: this.signal })) as [number | null];
    if (code !== 0) throw await this.failure(`The sandbox's ${program} failed`);
  }

  private spawn(program: string, args: string[], input?: string): ChildProcess {
    this.signal?.throwIfAborted();
    const log = openSync(this.logFile, 'w');
    const child = spawn(join(this.binDirectory, program), args, {
      ...serverAccount,
      cwd: this.home,
      env: { ...environmentWithoutLibpq(), LC_ALL: 'C', PGDATA: this.dataDirectory },
      detached: true,
      stdio: ['pipe', log, log],
    });
    // A program that ends without reading its input is reported by its exit code.
    child.stdin?.on('error', () => undefined).end(input);
    closeSync(log);
    this.scratch.guard(child);
    return child;
  }

  /** Watches the status line of postmaster.pid, as pg_ctl does. */
  private async becomesReady(server: ChildProcess): Promise<boolean> {
    while (server.exitCode === null && server.signalCode === null) {
      const status = await readFile(join(this.dataDirectory, 'postmaster.pid'), 'utf8').catch(() => '');
      if (/^ready\s*$/m.test(status)) return true;
      await delay(10, undefined, { signal: this.signal });
    }
    return false;
  }

  private async failure(summary: string): Promise<UserError> {
    return new UserError(`${summary}:\n${lastLines(await readFile(this.logFile, 'utf8'))}`);
  }
}

/** Under plain C, upper() and regular expressions would know only ASCII letters. */
async function unicodeLocale(): Promise<string> {
  const locales = await runProgram('locale', ['-a']).catch(() => '');
  return /^(C|en_US)\.utf-?8$/im.exec(locales)?.[0] ?? 'C';
}

async function freePort(): Promise<number> {
  const probe = createServer().listen(0, loopback);
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

function asFlags(settings: Record<string, string>): string[] {
  return Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
}
