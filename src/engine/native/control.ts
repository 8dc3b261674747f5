import { setTimeout as delay } from 'node:timers/promises';
import pg from 'pg';
import { inSentences } from '../../database/server-message';
import { messageOf, UserError } from '../../language/user-error';
import type { Resume } from '../engine';
import { ServerRefusal } from '../server-refusal';
import type { FunctionName, Functions, ServerApi, ServerEvent } from './server-api';

/** A wait is a statement, and so holds a snapshot. Ending it now and then keeps it out of VACUUM's way. */
const LONGEST_WAIT_MS = 2000;
const POLL_INTERVAL_MS = 500;
const CANCEL_AGAIN_MS = 50;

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
  private hasDebugger = true;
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
    return this.command(() => this.main.call(name, ...values));
  }

  query<Row extends pg.QueryResultRow>(text: string, values: unknown[] = []): Promise<Row[]> {
    return this.command(async () => (await this.main.client.query<Row>(text, values)).rows);
  }

  /** For a call that runs the user's SQL in a target, and so may take any time. */
  callUntil<N extends FunctionName>(
    signal: AbortSignal,
    name: N,
    ...values: Functions[N]['takes']
  ): Promise<Functions[N]['gives']> {
    return this.command(async () => {
      if (signal.aborted) throw new UserError('The evaluation was cancelled.');
      const answered = new AbortController();
      let cancelling: Promise<void> | undefined;
      const cancel = () => void (cancelling = this.cancelUntil(answered.signal));
      signal.addEventListener('abort', cancel);
      try {
        return await this.main.call(name, ...values);
      } finally {
        signal.removeEventListener('abort', cancel);
        answered.abort();
        // A cancel that is still on its way would hit the next command.
        await cancelling;
      }
    });
  }

  /** `stillStopped` is asked at the last moment, since the target may have left this stop and reached another. */
  resume(pid: number, how: Resume, stillStopped: () => boolean): void {
    this.enqueue(async () => {
      if (stillStopped()) await this.awaitEvents((timeoutMs) => this.main.rows('resume', pid, how, timeoutMs));
    });
  }

  /** Delivers the events that are ready. Returns whether there were any. */
  collectEvents(): Promise<boolean> {
    return new Promise((resolve) => {
      this.enqueue(async () =>
        resolve(this.hasDebugger && this.deliver(await this.eventsFrom(this.main.rows('wait', 0)))),
      );
    });
  }

  /** Call when `expectsStop` may have become true. */
  listen(): void {
    if (this.state === 'idle') void this.work();
  }

  /** Ends the debugger in the server, which lets its targets go. Only `query` and `disconnect` are of use afterwards. */
  async closeDebugger(): Promise<void> {
    this.hasDebugger = false;
    if (this.state !== 'closed') await this.call('close').catch(() => undefined);
  }

  private command<T>(run: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.enqueue(() =>
        run().then(resolve, (error: unknown) => {
          if (error instanceof UserError) return reject(error);
          if (isRefusal(error)) return reject(new ServerRefusal(error));
          this.lose(error);
          reject(new UserError(error instanceof Error ? inSentences(error) : String(error), { cause: error }));
        }),
      );
    });
  }

  /** Repeats, because a cancel that overtakes its command is lost. */
  private async cancelUntil(answered: AbortSignal): Promise<void> {
    while (!answered.aborted && this.state !== 'closed') {
      await this.side.call('wake', this.debuggerPid, true).catch((error: unknown) => this.lose(error));
      await delay(CANCEL_AGAIN_MS, undefined, { signal: answered }).catch(() => undefined);
    }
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

  private async wait(): Promise<void> {
    if (this.hasDebugger) await this.awaitEvents((timeoutMs) => this.main.rows('wait', timeoutMs));
  }

  private async awaitEvents(ask: (timeoutMs: number) => Promise<ServerEvent[]>): Promise<void> {
    const blocks = this.state === 'busy' && this.queue.length === 0 && this.listener.expectsStop();
    if (blocks) this.state = 'waiting';
    const events = await this.eventsFrom(ask(blocks ? LONGEST_WAIT_MS : 0));
    if (this.state !== 'closed') this.state = 'busy';
    this.deliver(events);
  }

  private eventsFrom(answer: Promise<ServerEvent[]>): Promise<ServerEvent[]> {
    return answer.catch((error: unknown) => {
      // A target that left just before its resume is reported by the next wait, and a cancelled wait loses nothing.
      const harmless = isRefusal(error) && (error.code === '57014' || (error.code === '55000' && !error.hint));
      if (!harmless) this.lose(error);
      return [];
    });
  }

  private deliver(events: ServerEvent[]): boolean {
    if (this.state !== 'closed') for (const event of events) this.listener.onEvent(event);
    return events.length > 0;
  }

  private lose(error: unknown): void {
    if (this.state === 'closed') return;
    void this.disconnect();
    this.listener.onLost(messageOf(error));
  }

  async disconnect(): Promise<void> {
    this.state = 'closed';
    clearTimeout(this.poll);
    const ended = Promise.all([this.main.client.end(), this.side.client.end()]);
    // They fail at once now, which answers their callers.
    for (const job of this.queue.splice(0)) void job();
    await ended;
  }
}

/**
 * An error that the session survives. Severities come translated, so a shutdown or terminate is known by its code and
 * by the function that raised it: an error relayed from an evaluation may have any code.
 */
function isRefusal(error: unknown): error is pg.DatabaseError {
  return (
    error instanceof pg.DatabaseError && (error.routine === 'raise_remote_error' || !/^(57P|08)/.test(error.code ?? ''))
  );
}
