import type pg from 'pg';
import { cancelBackend } from '../../database/connect';
import type { Report } from '../../database/server-message';
import { UserError } from '../../language/user-error';
import { ServerRefusal } from '../server-refusal';
import { MESSAGE_CODE, QUERY_CANCELED, type Call, type ErrorFields, type MessageKind, type Reply } from './protocol';
import type { RunOptions } from './runner';
import type { Signals } from './signals';

/** The SQL may have a handler that catches a cancel. */
const CANCEL_AGAIN_MS = 500;
const OVER = 'The run is over.';
const OUT_OF_STEP = 'the debugged code caught an error that had interrupted the debugger';

export interface ChannelListener {
  /** The target waits from now until `leave`. */
  onCall(call: Call): void;
  /** Someone else has cancelled the target while it waits, or while it runs the client's SQL. */
  onCancelled(during: 'wait' | 'run'): void;
  onNotice(notice: Report): void;
  /** From a run that is profiled. */
  onEvents(ringId: string, count: number, ring: Buffer): void;
}

/** The conversation with the target: notices come from it, and `Signals` go to it. One thing is asked at a time. */
export class Channel {
  /** Whether the target is in the middle of a statement, and listening. */
  private waiting = false;
  private lastTurn = -1;
  /** Set while the client cancels its own SQL. Called when one of those cancels has missed. */
  private cancelAgain?: () => void;
  private mustCancel = false;
  private awaited?: { kind: MessageKind; resolve(message: Call | Reply): void; reject(error: Error): void };
  private running?: { said: string[]; quiet: boolean };
  private closed = false;

  constructor(
    private readonly target: pg.Client,
    private readonly signals: Signals,
    private readonly ids: { key: number; pid: number },
    private readonly listener: ChannelListener,
  ) {
    target.on('notice', (notice) => this.receive(notice));
    target.on('end', () => this.close());
  }

  get isClosed(): boolean {
    return this.closed;
  }

  /** Whether the statement is to be cancelled at the end of this conversation. */
  get isCancelled(): boolean {
    return this.mustCancel;
  }

  /** Throws unless the launch may go on to another statement. */
  checkIdle(): void {
    if (this.closed || this.waiting) throw new UserError(this.closed ? OVER : OUT_OF_STEP);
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
    if (this.closed) return;
    const kind = orders === undefined || this.mustCancel ? 'cancel' : 'orders';
    this.waiting = this.mustCancel = false;
    await this.signals.send(kind, last);
  }

  cancelOnLeaving(): void {
    this.mustCancel = true;
  }

  close(): void {
    this.closed = true;
    this.awaited?.reject(new UserError(OVER));
  }

  private async runIdle(sql: string, keep: boolean): Promise<Reply> {
    const text = 'SELECT pg_temp.pgstep_run($1, $2)::pg_catalog.json AS reply';
    return (await this.target.query<{ reply: Reply }>(text, [base64(sql), keep])).rows[0]?.reply as Reply;
  }

  private async runHeld(sql: string, keep: boolean, until: AbortSignal): Promise<Reply> {
    const answer = this.exchange(keep ? 'keep' : 'undo', await this.sendAllButLast(sql));
    try {
      const cancelled = await this.cancelOnAbort(answer, until);
      // A cancel that came too late is spent on this exchange, and not on what the user asks next.
      const reply = (keep || cancelled ? await this.exchange('settle', '') : await answer) as Reply;
      if (!cancelled && reply.kind === 'failed' && reply.error[0] === QUERY_CANCELED) this.listener.onCancelled('run');
      return reply;
    } finally {
      this.cancelAgain = undefined;
    }
  }

  /** Waits for the answer, and for every cancel that was sent to arrive. Tells whether any was. */
  private async cancelOnAbort(answer: Promise<unknown>, until: AbortSignal): Promise<boolean> {
    const sent: Promise<void>[] = [];
    let timer: NodeJS.Timeout | undefined;
    const cancel = () => {
      this.cancelAgain = cancel;
      sent.push(this.cancel());
      clearTimeout(timer);
      timer = setTimeout(cancel, CANCEL_AGAIN_MS);
    };
    if (until.aborted) cancel();
    until.addEventListener('abort', cancel);
    try {
      await answer;
    } finally {
      until.removeEventListener('abort', cancel);
      clearTimeout(timer);
      this.cancelAgain &&= () => undefined;
    }
    await Promise.all(sent);
    return sent.length > 0;
  }

  /** A cancel request signals the backend twice, and the second may strike the handler of the first. SQL does so once. */
  private cancel(): Promise<void> {
    return this.signals.cancel(this.ids.pid).catch(() => cancelBackend(this.target));
  }

  private async sendAllButLast(text: string): Promise<string> {
    const { chunkLength } = this.signals;
    let rest = base64(text);
    for (; rest.length > chunkLength; rest = rest.slice(chunkLength)) {
      await this.exchange('more', rest.slice(0, chunkLength));
    }
    return rest;
  }

  private async exchange(kind: MessageKind, payload: string): Promise<Call | Reply> {
    if (this.closed) throw new UserError(OVER);
    const answer = new Promise<Call | Reply>((resolve, reject) => (this.awaited = { kind, resolve, reject }));
    try {
      return (await Promise.all([answer, this.signals.send(kind, payload)]))[0];
    } finally {
      this.awaited = undefined;
    }
  }

  private receive(notice: Report): void {
    const [key, heading, ...rest] = notice.code === MESSAGE_CODE ? (notice.message ?? '').split(' ') : [];
    if (key !== String(this.ids.key)) {
      if (!this.running?.quiet) this.listener.onNotice(notice);
      return;
    }
    const body = Buffer.from(notice.detail ?? '', 'base64');
    if (heading === 'events') return this.listener.onEvents(rest[0] ?? '', Number(rest[1]), body);
    const [text, cancelled] = [body.toString(), rest[0]];
    if (heading === 'say') return void this.running?.said.push(text);
    if (this.closed) return;

    // A cancel makes the target repeat its message, which may or may not have got out before.
    const isNew = Number(heading) > this.lastTurn;
    if (isNew) {
      this.lastTurn = Number(heading);
      this.deliver(JSON.parse(text) as Call | Reply);
    }
    if (!cancelled) return;
    if (this.cancelAgain) return isNew ? undefined : this.cancelAgain();
    if (this.waiting) return this.listener.onCancelled('wait');
    // It crossed with the end of the conversation, and the target has gone on.
    void this.cancel();
  }

  private deliver(message: Call | Reply): void {
    const isCall = message.kind === 'stop' || message.kind === 'ask';
    if (isCall && !this.waiting) {
      this.waiting = true;
      this.listener.onCall(message);
    } else if (isCall === (this.awaited?.kind === 'frame')) this.awaited?.resolve(message);
    else this.awaited?.reject(new UserError(OUT_OF_STEP));
  }
}

export function errorReport([code, message, detail, hint, constraint, where]: ErrorFields): Report {
  return { severity: 'ERROR', code, message, detail, hint, constraint, where };
}

function base64(text: string): string {
  return Buffer.from(text).toString('base64');
}
