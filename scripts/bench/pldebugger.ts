import { once } from 'node:events';
import type { Contender } from './contenders';
import { AFTER_LOOP, milliseconds, open, scalar, type Workload } from './workloads';

/** Stock pldebugger, driven as pgAdmin drives it, and stopped at the workload's first statement. */
export async function startPldebugger(url: string, { routine, rounds }: Workload) {
  const [target, proxy] = await Promise.all([open(url), open(url)]);
  const pid = await scalar<number>(target, 'SELECT pg_backend_pid()');
  const oid = await scalar<number>(target, 'SELECT $1::regproc::oid', [routine]);
  await target.query('SELECT plpgsql_oid_debug($1)', [oid]);
  const call = target.query(`SELECT ${routine}($1)`, [rounds]).catch(() => undefined);
  const [notice] = (await once(target, 'notice')) as [{ message: string }];
  const session = await scalar<number>(proxy, 'SELECT pldbg_attach_to_port($1)', [/\d+/.exec(notice.message)?.[0]]);
  const ask = (name: string) => proxy.query(`SELECT * FROM pldbg_${name}($1)`, [session]);
  await ask('wait_for_breakpoint');

  return {
    pid,
    ask,
    breakAt: (line: number) => proxy.query('SELECT pldbg_set_breakpoint($1, $2, $3)', [session, oid, line]),
    async close() {
      await ask('abort_target');
      await proxy.end();
      await call;
      await target.end();
    },
  };
}

export const pldebuggerToBreakpoint: Contender = async (url, workload) => {
  const session = await startPldebugger(url, workload);
  await session.breakAt(AFTER_LOOP);
  const ms = await milliseconds(() => session.ask('continue'));
  await session.close();
  return { ms, pid: session.pid };
};
