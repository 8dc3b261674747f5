import type pg from 'pg';
import { blockingText } from './console/attach-text';
import type { DebugConsole } from './console/debug-console';
import { readLockWaiters, type LockWaiter } from './server-state';
import type { Threads } from './threads';

/** Warns when other sessions wait for the locks of a held backend: once, until that backend has been let run. */
export class BlockingWatch {
  private warned = new Set<number>();

  constructor(
    private readonly catalog: pg.ClientBase,
    private readonly threads: Threads,
    private readonly console: DebugConsole,
  ) {}

  async poll(): Promise<void> {
    const held = this.threads.held();
    this.warned = new Set(held.filter((pid) => this.warned.has(pid)));
    if (this.warned.size === held.length) return;

    const waiters = await readLockWaiters(this.catalog);
    for (const pid of this.threads.held().filter((pid) => !this.warned.has(pid))) {
      const blocked = queueBehind(pid, waiters);
      if (blocked.length === 0) continue;
      this.warned.add(pid);
      this.console.warning({ kind: 'blocking', threadId: pid, message: blockingText(pid, blocked) });
    }
  }
}

/** The second session that wants a row waits for the first, not for the row's holder. */
function queueBehind(holder: number, waiters: LockWaiter[]): LockWaiter[] {
  const stuck = new Set([holder]);
  for (const blocker of stuck) {
    for (const { pid, blockers } of waiters) if (blockers.includes(blocker)) stuck.add(pid);
  }
  return waiters.filter(({ pid }) => pid !== holder && stuck.has(pid));
}
