import { setTimeout as delay } from 'node:timers/promises';
import type pg from 'pg';
import { cancelBackend } from '../../database/connect';
import type { Report } from '../../database/server-message';
import { UserError } from '../../language/user-error';
import { ServerRefusal } from '../server-refusal';
import { MESSAGE_CODE, type Call, type ErrorFields, type Reply } from './protocol';
import type { RunOptions } from './runner';
import type { MessageKind, Signals } from './signals';

const CANCEL_AGAIN_MS = 50;
const QUERY_CANCELED = '57014';

export interface ChannelListener {
  /** The target waits from now until `leave`. */
  onCall(call: Call): void;
  /** Someone else has cancelled the target while it waits. */
  onCancelled(): void;
  onNotice(notice: Report): void;
}

/** The conversation with the target: notices come from it, and `Signals` go to it. One thing is asked at a time. */
export class Channel {
  /** Whether the target is in the middle of a statement, and listening. */
  private waiting = false;
  private lastTurn = -1;
  private sentCancel = false;
  private mustCancel = false;
  private awaited?: { resolve(message: Call | Reply): void; reject(error: Error): void };
  private running?: { said: string[]; quiet: boolean };
  private closed = false;

  constructor(
    private readonly target: pg.Client,
    private readonly signals: Signals,
    private readonly key: number,
    private readonly listener: ChannelListener,
  ) {
    target.on('notice', (notice) => this.receive(notice));
    target.on('end', () => this.close());
  }

  /** A `Runner`, for a target that waits or is between statements. */
  async run(sql: string, options: RunOptions): Promise<string[]> {
    if (options.signal?.aborted) throw new UserError('The evaluation was cancelled.');
    const running = (this.running = { said: [], quiet: options.quiet === true });
    const timeout = options.timeoutMs === undefined ? undefined : AbortSignal.timeout(options.timeoutMs);
    try {
      const until = AbortSignal.any([options.signal, timeout].filter((signal) => signal !== undefined));
      const reply = await (this.waiting ? this.runHeld(sql, options.keep, until) : this.runIdle(sql, options.keep));
      if (reply.kind !== 'failed') return running.said;
      const error = errorReport(reply.error);
      if (timeout?.aborted && error.code === QUERY_CANCELED) error.message = 'canceling evaluation due to timeout';
      throw new ServerRefusal(error);
    } finally {
      this.running = undefined;
    }
  }

  /** Runs the client's own SQL between statements, with no notice reaching the user. */
  async quietly<T>(work: () => Promise<T>): Promise<T> {
    this.running = { said: [], quiet: true };
    try {
      return await work();
    } finally {
      this.running = undefined;
    }
  }

  /** Has the frame do something and come back to its gate. */
  async commandFrame(command: number): Promise<Call> {
    return (await this.exchange('frame', base64(String(command)))) as Call;
  }

  /** Lets the target go on under these orders, or with its statement cancelled. */
  async leave(orders: string | undefined): Promise<void> {
    const last = await this.sendAllButLast(orders ?? '');
    const kind = orders === undefined || this.mustCancel ? 'cancel' : 'orders';
    this.waiting = this.mustCancel = false;
    await this.signals.send(kind, last);
  }

  cancelOnLeaving(): void {
    this.mustCancel = true;
  }

  close(): void {
    this.closed = true;
    this.awaited?.reject(new UserError('The run is over.'));
  }

  private async runIdle(sql: string, keep: boolean): Promise<Reply> {
    const text = 'SELECT pg_temp.pgstep_run($1, $2)::pg_catalog.json AS reply';
    return (await this.target.query<{ reply: Reply }>(text, [base64(sql), keep])).rows[0]?.reply as Reply;
  }

  private async runHeld(sql: string, keep: boolean, until: AbortSignal): Promise<Reply> {
    const reply = this.exchange(keep ? 'keep' : 'undo', await this.sendAllButLast(sql));
    let answered = false;
    // It repeats, because a cancel that overtakes its command is lost.
    const cancelUntilAnswered = async () => {
      while (!answered) {
        this.sentCancel = true;
        await cancelBackend(this.target);
        await Promise.race([delay(CANCEL_AGAIN_MS), reply.catch(() => undefined)]);
      }
    };
    let cancelling = until.aborted ? cancelUntilAnswered() : undefined;
    const cancel = () => void (cancelling = cancelUntilAnswered());
    until.addEventListener('abort', cancel);
    try {
      return (await reply.finally(() => (answered = true))) as Reply;
    } finally {
      until.removeEventListener('abort', cancel);
      await cancelling;
      // A cancel that came too late is spent on this exchange, and not on what the user asks next.
      if (cancelling && !this.closed) await this.exchange('more', '');
      this.sentCancel = false;
    }
  }

  private async sendAllButLast(text: string): Promise<string> {
    const { chunkLength } = this.signals;
    let rest = base64(text);
    for (; rest.length > chunkLength; rest = rest.slice(chunkLength)) {
      await this.exchange('more', rest.slice(0, chunkLength));
    }
    return rest;
  }

  private async exchange(kind: MessageKind | 'more', payload: string): Promise<Call | Reply> {
    if (this.closed) throw new UserError('The run is over.');
    const answer = new Promise<Call | Reply>((resolve, reject) => (this.awaited = { resolve, reject }));
    try {
      return (await Promise.all([answer, this.signals.send(kind, payload)]))[0];
    } finally {
      this.awaited = undefined;
    }
  }

  private receive(notice: Report): void {
    const [key, heading, cancelled] = notice.code === MESSAGE_CODE ? (notice.message ?? '').split(' ') : [];
    if (key !== String(this.key)) {
      if (!this.running?.quiet) this.listener.onNotice(notice);
      return;
    }
    const text = Buffer.from(notice.detail ?? '', 'base64').toString();
    if (heading === 'say') return void this.running?.said.push(text);
    if (this.closed) return;

    // A cancel makes the target repeat its message, which may or may not have got out before.
    if (Number(heading) > this.lastTurn) {
      this.lastTurn = Number(heading);
      const message = JSON.parse(text) as Call | Reply;
      if (this.waiting) this.awaited?.resolve(message);
      else {
        this.waiting = true;
        this.listener.onCall(message as Call);
      }
    }
    if (cancelled && !this.sentCancel) this.listener.onCancelled();
  }
}

export function errorReport([code, message, detail, hint, constraint, where]: ErrorFields): Report {
  return { severity: 'ERROR', code, message, detail, hint, constraint, where };
}

function base64(text: string): string {
  return Buffer.from(text).toString('base64');
}
