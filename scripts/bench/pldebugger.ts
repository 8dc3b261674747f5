import { once } from 'node:events';
import pg from 'pg';
import type { Contender } from './contenders';
import { AFTER_LOOP, milliseconds, open, scalar, type Workload } from './workloads';

/** Stock pldebugger, driven as pgAdmin drives it, and stopped at the workload's first statement. */
async function start(url: string, { routine, rounds }: Workload) {
  const [target, proxy] = await Promise.all([open(url), open(url)]);
  const pid = await scalar<number>(target, 'SELECT pg_backend_pid()');
  const oid = await scalar<number>(target, 'SELECT $1::regproc::oid', [routine]);
  await target.query('SELECT plpgsql_oid_debug($1)', [oid]);
  target.query(`SELECT ${routine}($1)`, [rounds]).catch(() => undefined);
  const [notice] = (await once(target, 'notice')) as [{ message: string }];
  const session = await scalar<number>(proxy, 'SELECT pldbg_attach_to_port($1)', [/\d+/.exec(notice.message)?.[0]]);
  const ask = (name: string) => proxy.query(`SELECT * FROM pldbg_${name}($1)`, [session]);
  await ask('wait_for_breakpoint');

  return {
    pid,
    ask,
    breakAt: (line: number) => proxy.query('SELECT pldbg_set_breakpoint($1, $2, $3)', [session, oid, line]),
    async close() {
      // A target that has lost its proxy waits for another, until the sandbox goes.
      await ask('abort_target').catch(() => undefined);
      await Promise.all([proxy.end(), target.end()]);
    },
  };
}

/** Its proxy fails whenever a signal reaches it, so a measurement that was hit starts over. */
export async function withPldebugger<T>(
  url: string,
  workload: Workload,
  measure: (session: Awaited<ReturnType<typeof start>>) => Promise<T>,
): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    const session = await start(url, workload);
    try {
      return await measure(session);
    } catch (error) {
      if (attempt === 5 || !(error instanceof pg.DatabaseError && error.code === '08006')) throw error;
    } finally {
      await session.close();
    }
  }
}

export const pldebuggerToBreakpoint: Contender = (url, workload) =>
  withPldebugger(url, workload, async ({ pid, ask, breakAt }) => {
    await breakAt(AFTER_LOOP);
    return { pid, ms: await milliseconds(() => ask('continue')) };
  });
