import { chownSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { Cluster, serverAccount } from '../../src/sandbox/cluster';
import { runProgram } from '../../src/sandbox/programs';
import type { Sandbox } from '../../src/sandbox/sandbox';
import { Scratch } from '../../src/sandbox/scratch';

/** A hot standby of the sandbox as it is now. */
export async function startReplica({ url, binDirectory }: Sandbox) {
  const scratch = new Scratch('/tmp/pgstep-replica-');
  const cluster = new Cluster(scratch, binDirectory);
  mkdirSync(cluster.home);
  for (const folder of [scratch.directory, cluster.home]) {
    if (serverAccount) chownSync(folder, serverAccount.uid, serverAccount.gid);
  }
  const flags = ['--dbname', url, '--pgdata', cluster.dataDirectory, '-R', '--checkpoint=fast', '--no-sync'];
  await runProgram(join(binDirectory, 'pg_basebackup'), flags, { ...serverAccount, cwd: cluster.home });
  const { port } = await cluster.start({});
  return { port, stop: () => scratch.remove() };
}
