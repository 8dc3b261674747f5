import { DebugSession, Event, Response } from '@vscode/debugadapter';
import type { DebugProtocol } from '@vscode/debugprotocol';
import { resolveConnection } from '../database/connection-options';
import { messageOf } from '../language/user-error';
import { adapterCapabilities } from './capabilities';
import { controlRequests } from './control-requests';
import { Dialect } from './dialect';
import { errors, Overtaken } from './errors';
import type { Handlers } from './handlers';
import { immediateRequests } from './immediate-requests';
import type { LaunchPlan } from './launch-plan';
import { Lifecycle, type ConnectionResolver } from './lifecycle';

export interface SessionOptions {
  /** Lets an editor supply saved connections and passwords without their passing through DAP. */
  resolveConnection?: ConnectionResolver;
  /** What a launch runs, where the editor has put that together itself. */
  plan?: LaunchPlan;
}

/**
 * The debug adapter, inline in an editor or on streams.
 *
 * Control requests (launch, breakpoints, resumes) are handled one at a time, in the order sent. All others are handled
 * at once, and those that read a stop fail quietly if it ends under them. `disconnect`, `dispose` and the end of the
 * input all lead to `close`, which rolls launched work back, lets caught sessions run on and closes every connection.
 */
export class PgstepSession extends DebugSession {
  private readonly client = {
    dialect: new Dialect(),
    notify: (event: string, body?: object) => this.sendEvent(new Event(event, body)),
  };
  private readonly lifecycle: Lifecycle;
  private readonly control: Handlers;
  private readonly immediate: Handlers;
  private readonly unanswered = new Map<number, AbortController>();
  private lastControlRequest = Promise.resolve();

  constructor(options: SessionOptions = {}) {
    super();
    const fromEnvironment: ConnectionResolver = (spec) => Promise.resolve(spec).then(resolveConnection);
    this.lifecycle = new Lifecycle(this.client, options.resolveConnection ?? fromEnvironment, options.plan);
    this.control = controlRequests(this.lifecycle, this.client);
    this.immediate = {
      ...immediateRequests(this.lifecycle, this.client),
      cancel: ({ requestId = 0 }: DebugProtocol.CancelArguments) => this.unanswered.get(requestId)?.abort(),
      initialize: (args: DebugProtocol.InitializeRequestArguments) => {
        this.client.dialect = new Dialect(args);
        return adapterCapabilities;
      },
    };
  }

  close(): Promise<void> {
    return this.lifecycle.close();
  }

  override dispose(): void {
    void this.close();
  }

  /** The base class calls this when a stream ends or fails, and would exit the process. */
  override shutdown(): void {
    void this.close().then(() => this.emit('finished'));
  }

  protected override dispatchRequest(request: DebugProtocol.Request): void {
    if (Object.hasOwn(this.control, request.command)) {
      this.lastControlRequest = this.lastControlRequest.then(() => this.answer(request, this.control));
    } else {
      void this.answer(request, this.immediate);
    }
  }

  private async answer(request: DebugProtocol.Request, handlers: Handlers): Promise<void> {
    const { command } = request;
    const response: DebugProtocol.Response = new Response(request);
    const abort = new AbortController();
    this.unanswered.set(request.seq, abort);
    try {
      if (!Object.hasOwn(handlers, command)) throw errors.unknownRequest(command);
      response.body = await handlers[command]?.((request.arguments ?? {}) as never, abort.signal);
    } catch (error) {
      const message = messageOf(error);
      // Editors show other failures in place: in the hover, the watch or the input box.
      const showUser = ['launch', 'attach', 'restart'].includes(command) && !(error instanceof Overtaken);
      Object.assign(response, { success: false, message, body: { error: { id: 1, format: message, showUser } } });
      if (abort.signal.aborted) response.message = 'cancelled';
    }
    this.unanswered.delete(request.seq);
    this.sendResponse(response);
    if (command === 'initialize') this.client.notify('initialized');
    if (command === 'disconnect') this.shutdown();
  }
}
