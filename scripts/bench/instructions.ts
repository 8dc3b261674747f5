import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import { serverAccount } from '../../src/sandbox/cluster';
import { runProgram } from '../../src/sandbox/programs';
import type { Sandbox } from '../../src/sandbox/sandbox';
import { open } from './workloads';

/** Does some work in a new backend, which has ended or is ending on return. */
type Counted<Work> = (url: string, workload: Work) => Promise<{ pid: number }>;

/** Callgrind is some fifty times slower, and its counts do not need long runs to settle. */
const SCALE = 1 / 20;

/** A copy of the sandbox's cluster under callgrind. Wall time wanders by more than the margins that it judges. */
export async function startInstructionCounter(sandbox: Sandbox) {
  const home = join(sandbox.socketDirectory, 'callgrind');
  const admin = await open(sandbox.url);
  await admin.query('CHECKPOINT');
  await admin.end();
  await runProgram('cp', ['-a', sandbox.dataDirectory, home]);
  await rm(join(home, 'postmaster.pid'));

  const callgrind = ['-q', '--tool=callgrind', `--callgrind-out-file=${home}/counts.%p`];
  const postgres = [join(sandbox.binDirectory, 'postgres'), '-D', home, '-k', home, '-h', '', '-p', `${sandbox.port}`];
  const server = spawn('valgrind', [...callgrind, ...postgres, '-F'], {
    ...serverAccount,
    cwd: home,
    env: { LC_ALL: 'C', PATH: process.env.PATH },
  });
  await new Promise<void>((resolve, reject) => {
    createInterface(server.stderr).on('line', (line) => line.includes('ready to accept') && resolve());
    server.on('error', reject).on('exit', () => reject(new Error('PostgreSQL did not start under valgrind')));
  });
  const url = `${sandbox.url}?host=${encodeURIComponent(home)}`;

  // The first backend builds the catalog cache file for the rest.
  await (await open(url)).end();

  async function total<Work>(contender: Counted<Work>, workload: Work): Promise<number> {
    const { pid } = await contender(url, workload);
    for (;;) {
      const totals = /^totals: (\d+)\n/m.exec(await readFile(`${home}/counts.${pid}`, 'utf8').catch(() => ''));
      if (totals) return Number(totals[1]);
      await delay(50);
    }
  }

  return {
    /** Instructions per round, without those of connecting and compiling. */
    async perRound<Work extends { rounds: number }>(contender: Counted<Work>, workload: Work): Promise<number> {
      const rounds = workload.rounds * SCALE;
      const long = await total(contender, { ...workload, rounds: 2 * rounds });
      return (long - (await total(contender, { ...workload, rounds }))) / rounds;
    },
    async stop() {
      server.kill('SIGINT');
      await once(server, 'exit');
      await rm(home, { recursive: true });
    },
  };
}
