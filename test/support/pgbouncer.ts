import { spawn } from 'node:child_process';
import { chownSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { serverAccount } from '../../src/sandbox/cluster';
import { findProgram } from '../../src/sandbox/programs';
import { Scratch } from '../../src/sandbox/scratch';

const PORT = '6432';
const running: Scratch[] = [];

after(() => Promise.all(running.splice(0).map((scratch) => scratch.remove())));

/** Starts a PgBouncer, on a socket in a folder of its own, and gives the same URL by way of it. */
export async function startPgBouncer(serverUrl: string, settings: Record<string, string | number>): Promise<string> {
  const { hostname, port, username, password, pathname } = new URL(serverUrl);
  const scratch = new Scratch('/tmp/pgstep-pgbouncer-');
  running.push(scratch);
  const { directory } = scratch;
  if (serverAccount) chownSync(directory, serverAccount.uid, serverAccount.gid);

  const all = {
    unix_socket_dir: directory,
    listen_port: PORT,
    auth_type: 'plain',
    auth_file: 'users',
    ignore_startup_parameters: 'options',
    ...settings,
  };
  const lines = Object.entries(all).map(([name, value]) => `${name} = ${value}`);
  const configuration = ['[databases]', `* = host=${hostname} port=${port}`, '[pgbouncer]', ...lines];
  writeFileSync(join(directory, 'pgbouncer.ini'), `${configuration.join('\n')}\n`);
  writeFileSync(join(directory, 'users'), `"${username}" "${password}"\n`);

  const program = findProgram('pgbouncer') ?? '/usr/sbin/pgbouncer';
  const child = spawn(program, ['pgbouncer.ini'], { ...serverAccount, cwd: directory, detached: true });
  scratch.guard(child);
  await new Promise((resolve, reject) => {
    let log = '';
    child.stderr.on('data', (text) => /process up/.test((log += text)) && resolve(undefined));
    child.on('error', reject).on('close', () => reject(new Error(`PgBouncer did not start:\n${log}`)));
  });
  return `postgresql://${username}:${password}@${encodeURIComponent(directory)}:${PORT}${pathname}`;
}
