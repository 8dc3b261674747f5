import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { readdir, rename } from 'node:fs/promises';
import { join } from 'node:path';
import { cached } from '../../src/sandbox/cache';
import { runProgram } from '../../src/sandbox/programs';
import { LspClient } from '../../test/support/lsp-client';

const PROGRAM = 'postgres-language-server';
const VERSION = '0.25.5';
export const RIVAL = `${PROGRAM} ${VERSION}`;

/** The program that `@postgres-language-server/cli` runs on this platform. */
export async function fetchRival(): Promise<string> {
  const platform = `${process.arch === 'arm64' ? 'aarch64' : 'x86_64'}-linux-gnu`;
  const entry = await cached(`${PROGRAM}-${VERSION}-${platform}`, async (entry, work) => {
    await runProgram('npm', ['pack', '--loglevel=error', `@${PROGRAM}/cli-${platform}@${VERSION}`], { cwd: work });
    await runProgram('tar', ['-xzf', ...(await readdir(work))], { cwd: work });
    await runProgram('chmod', ['+x', join('package', PROGRAM)], { cwd: work });
    await rename(join(work, 'package', PROGRAM), join(entry, PROGRAM));
  });
  return join(entry, PROGRAM);
}

/** Its work is done by a daemon, which gets a socket in `root`, so that one of the user's is neither used nor ended. */
export async function startRival(program: string, url: string, root: string) {
  writeFileSync(join(root, `${PROGRAM}.jsonc`), JSON.stringify({ db: { connectionString: url } }));
  const env = { XDG_CACHE_HOME: root, DATABASE_URL: url };
  const client = await LspClient.start({ command: [program, 'lsp-proxy'], root, env });
  const tasks = `/proc/${client.process.pid}/task`;
  const children = readdirSync(tasks).flatMap(
    (task) => readFileSync(`${tasks}/${task}/children`, 'utf8').match(/\d+/g) ?? [],
  );
  const daemons = children.map(Number);
  return {
    client,
    daemons,
    stop() {
      client.process.kill('SIGKILL');
      for (const pid of daemons) process.kill(pid, 'SIGKILL');
    },
  };
}
