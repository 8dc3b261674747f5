import pg from 'pg';
import { inSentences } from '../../database/server-message';
import { UserError } from '../../language/user-error';
import type { Resume } from '../engine';
import type { FunctionName, Functions, ServerApi, ServerEvent } from './server-api';

/** A wait is a statement, and so holds a snapshot. Ending it now and then keeps it out of VACUUM's way. */
const LONGEST_WAIT_MS = 2000;
const POLL_INTERVAL_MS = 500;

export interface ControlListener {
  onEvent(event: ServerEvent): void;
  onLost(reason: string): void;
  /** Whether a stop may come at any moment. If not, the connection is kept free, so that a step need not wake it. */
  expectsStop(): boolean;
}

type State = 'idle' | 'busy' | 'waiting' | 'waking' | 'closed';

/**
 * The debugger's backend. It runs one statement at a time: the queued commands in order, and a wait for events when
 * there are none. A command that finds it waiting ends the wait from a second connection.
 */
export class Control {
  private state: State = 'idle';
  private readonly queue: (() => Promise<void>)[] = [];
  private poll?: NodeJS.Timeout;

  constructor(
    private readonly main: ServerApi,
    private readonly side: ServerApi,
    readonly debuggerPid: number,
    private readonly listener: ControlListener,
  ) {
    for (const { client } of [main, side]) client.on('error', (error) => this.lose(error));
  }

  call<N extends FunctionName>(name: N, ...values: Functions[N]['takes']): Promise<Functions[N]['gives']> {
    return new Promise((resolve, reject) => {
      this.enqueue(() =>
        this.main.call(name, ...values).then(resolve, (error: unknown) => {
          if (!isRefusal(error)) this.lose(error);
          reject(new UserError(error instanceof Error ? inSentences(error) : String(error)));
        }),
      );
    });
  }

  resume(pid: number, how: Resume): void {
    this.enqueue(() => this.awaitEvents((timeoutMs) => this.main.rows('resume', pid, how, timeoutMs)));
  }

  /** Call when `expectsStop` may have become true. */
  listen(): void {
    if (this.state === 'idle') void this.work();
  }

  /** Ends the debugger in the server, which lets its targets go, and disconnects. */
  async close(): Promise<void> {
    if (this.state !== 'closed') await this.call('close').catch(() => undefined);
    await this.disconnect();
  }

  private enqueue(job: () => Promise<void>): void {
    this.queue.push(job);
    if (this.state === 'closed') void this.queue.pop()?.();
    else if (this.state === 'idle') void this.work();
    else if (this.state === 'waiting') {
      this.state = 'waking';
      this.side.call('wake', this.debuggerPid, false).catch((error: unknown) => this.lose(error));
    }
  }

  private async work(): Promise<void> {
    clearTimeout(this.poll);
    while (this.state !== 'closed' && (this.queue.length > 0 || this.listener.expectsStop())) {
      this.state = 'busy';
      await (this.queue.shift() ?? (() => this.wait()))();
    }
    if (this.state === 'closed') return;
    this.state = 'idle';
    // A held backend can still be cancelled or terminated by someone else.
    this.poll = setTimeout(() => this.enqueue(() => this.wait()), POLL_INTERVAL_MS);
  }

  private wait(): Promise<void> {
    return this.awaitEvents((timeoutMs) => this.main.rows('wait', timeoutMs));
  }

  private async awaitEvents(ask: (timeoutMs: number) => Promise<ServerEvent[]>): Promise<void> {
    const blocks = this.state === 'busy' && this.queue.length === 0 && this.listener.expectsStop();
    if (blocks) this.state = 'waiting';
    const events = await ask(blocks ? LONGEST_WAIT_MS : 0).catch((error: unknown) => {
      // A target that left just before its resume is reported by the next wait, and a cancelled wait loses nothing.
      const harmless = isRefusal(error) && (error.code === '57014' || (error.code === '55000' && !error.hint));
      if (!harmless) this.lose(error);
      return [];
    });
    if (this.state === 'closed') return;
    this.state = 'busy';
    for (const event of events) this.listener.onEvent(event);
  }

  private lose(error: unknown): void {
    if (this.state === 'closed') return;
    void this.disconnect();
    this.listener.onLost(error instanceof Error ? error.message : String(error));
  }

  private async disconnect(): Promise<void> {
    this.state = 'closed';
    clearTimeout(this.poll);
    const ended = Promise.all([this.main.client.end(), this.side.client.end()]);
    // They fail at once now, which answers their callers.
    for (const job of this.queue.splice(0)) void job();
    await ended;
  }
}

/** An error that the session survives. Class 57P is a shutdown or a terminate; severities come translated. */
function isRefusal(error: unknown): error is pg.DatabaseError {
  return error instanceof pg.DatabaseError && !/^(57P|08)/.test(error.code ?? '');
}
