import { spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { resolve } from 'node:path';
import type { DebugProtocol } from '@vscode/debugprotocol';

export const cliPath = resolve(__dirname, '../../dist/cli.js');

/** A request that the adapter refused. */
export class Refusal extends Error {
  constructor(readonly response: DebugProtocol.ErrorResponse) {
    super(response.message);
  }

  /** Whether an editor would show it in a popup. */
  get showUser() {
    return this.response.body?.error?.showUser === true;
  }
}

/** Speaks DAP to the built `pgstep dap`, as an editor does. */
export class DebugClient {
  /** Every event so far. */
  readonly events: DebugProtocol.Event[] = [];
  readonly process;
  /** The adapter's exit code. */
  readonly exit: Promise<number | null>;
  stderr = '';

  private readonly arrivals = new EventEmitter().setMaxListeners(0);
  private readonly unread: DebugProtocol.Event[] = [];
  private readonly pending = new Map<number, (response: DebugProtocol.Response | undefined) => void>();
  private buffer = Buffer.alloc(0);
  private sequence = 0;
  private gone = false;

  constructor(options: { env?: NodeJS.ProcessEnv; cwd?: string } = {}) {
    // Reading extra root certificates would take a quarter of each adapter's start.
    const { env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined }, cwd } = options;
    this.process = spawn(process.execPath, [cliPath, 'dap'], { env, cwd });
    this.process.stdout.on('data', (chunk) => this.receive(chunk));
    this.process.stderr.on('data', (chunk) => (this.stderr += chunk));
    // A write to a dead adapter is reported by the request that made it.
    this.process.stdin.on('error', () => {});
    this.exit = once(this.process, 'close').then(([code]) => {
      this.gone = true;
      for (const settle of this.pending.values()) settle(undefined);
      this.arrivals.emit('change');
      return code;
    });
  }

  /** What `cancel` knows the latest request by. */
  get lastRequestId() {
    return this.sequence;
  }

  initialize(overrides: Partial<DebugProtocol.InitializeRequestArguments> = {}) {
    return this.request('initialize', {
      adapterID: 'plpgsql',
      pathFormat: 'path',
      linesStartAt1: true,
      columnsStartAt1: true,
      supportsVariableType: true,
      supportsVariablePaging: true,
      supportsInvalidatedEvent: true,
      ...overrides,
    });
  }

  /** Gives the response's body, or rejects with a `Refusal`. */
  async request(command: string, args?: object) {
    const seq = ++this.sequence;
    const json = JSON.stringify({ seq, type: 'request', command, arguments: args });
    const response = await new Promise<DebugProtocol.Response | undefined>((settle) => {
      if (this.gone) return settle(undefined);
      this.pending.set(seq, settle);
      this.process.stdin.write(`Content-Length: ${Buffer.byteLength(json)}\r\n\r\n${json}`);
    });
    this.pending.delete(seq);
    if (!response) throw new Error(`The adapter exited before it answered ${command}.\n${this.stderr}`);
    if (!response.success) throw new Refusal(response as DebugProtocol.ErrorResponse);
    return response.body;
  }

  /** Takes the oldest event of one of these kinds that has not been taken yet, waiting for it if need be. */
  async nextEvent(...kinds: string[]): Promise<DebugProtocol.Event> {
    await this.until(() => this.unread.some(({ event }) => kinds.includes(event)), kinds.join(' or '));
    const index = this.unread.findIndex(({ event }) => kinds.includes(event));
    return this.unread.splice(index, 1)[0]!;
  }

  /** Waits until the events so far make the condition true. */
  async until(condition: () => boolean, what: string) {
    while (!condition()) {
      if (this.gone) throw new Error(`The adapter exited before ${what}.\n${this.stderr}`);
      await once(this.arrivals, 'change');
    }
  }

  /** The bodies of all events of one kind so far. */
  bodies(kind: string) {
    return this.events.filter(({ event }) => event === kind).map(({ body }) => body);
  }

  /** Closes the adapter's input, as an editor that quits does, and waits for it to exit. */
  close() {
    this.process.stdin.end();
    return this.exit;
  }

  private receive(chunk: Buffer) {
    this.buffer = Buffer.concat([this.buffer, chunk]);
    for (;;) {
      const headerEnd = this.buffer.indexOf('\r\n\r\n');
      if (headerEnd < 0) return;
      const header = this.buffer.toString('utf8', 0, headerEnd);
      const length = /^Content-Length: (\d+)$/.exec(header)?.[1];
      if (!length) throw new Error(`The adapter wrote something that is not DAP: ${header}`);
      const end = headerEnd + 4 + Number(length);
      if (this.buffer.length < end) return;
      const message = JSON.parse(this.buffer.toString('utf8', headerEnd + 4, end));
      this.buffer = this.buffer.subarray(end);
      if (message.type === 'response') {
        this.pending.get(message.request_seq)?.(message);
      } else {
        this.events.push(message);
        this.unread.push(message);
        this.arrivals.emit('change');
      }
    }
  }
}
