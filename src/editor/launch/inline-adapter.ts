import type { DebugProtocol } from '@vscode/debugprotocol';
import * as vscode from 'vscode';
import { messageOf } from '../../adapter/errors';
import type { PgstepSession } from '../../adapter/session';
import type { Outcome, StatementResult } from '../../database/work';
import type { Cursor } from './cursor';
import type { Ending } from './run';

export interface SessionHooks {
  cursor?: Cursor;
  /** Takes the adapter's reason for refusing the launch, in place of VS Code's dialog. */
  onRefusal?: (message: string) => void;
  onEnd?: (ending: Ending | undefined) => void;
}

/** The adapter, run inside the extension host. Each launch and restart gets the editor's text as it is just then. */
export class InlineAdapter implements vscode.DebugAdapter {
  private readonly sent = new vscode.EventEmitter<vscode.DebugProtocolMessage>();
  readonly onDidSendMessage = this.sent.event;
  private result?: StatementResult;
  private ending?: Ending;

  constructor(
    private readonly session: PgstepSession,
    private readonly hooks: SessionHooks,
  ) {
    session.onDidSendMessage((message) => this.send(message as DebugProtocol.ProtocolMessage));
  }

  handleMessage(message: vscode.DebugProtocolMessage): void {
    const request = message as DebugProtocol.Request;
    if (request.command !== 'launch' && request.command !== 'restart') return this.session.handleMessage(request);
    this.result = this.ending = undefined;
    try {
      this.session.handleMessage(this.withCurrentText(request));
    } catch (error) {
      this.send(refusal(request, messageOf(error)));
    }
  }

  dispose(): void {
    this.session.dispose();
    this.sent.dispose();
    this.hooks.onEnd?.(this.ending);
  }

  private withCurrentText(request: DebugProtocol.Request): DebugProtocol.Request {
    if (!this.hooks.cursor) return request;
    const { document } = this.hooks.cursor.target();
    if (request.command === 'launch') return { ...request, arguments: { ...(request.arguments as object), document } };
    const restart = request.arguments as DebugProtocol.RestartArguments | undefined;
    return { ...request, arguments: { arguments: { ...restart?.arguments, document } } };
  }

  private send(message: DebugProtocol.ProtocolMessage): void {
    if (message.type === 'event') this.record(message as DebugProtocol.Event);
    this.sent.fire(message.type === 'response' ? this.divertRefusal(message as DebugProtocol.ErrorResponse) : message);
  }

  private record(event: DebugProtocol.Event): void {
    if (event.event === 'pgstep/result') this.result = event.body as StatementResult;
    if (event.event === 'pgstep/outcome') this.ending = { outcome: event.body as Outcome, result: this.result };
  }

  private divertRefusal(response: DebugProtocol.ErrorResponse): DebugProtocol.ErrorResponse {
    if (response.success || response.command !== 'launch' || !this.hooks.onRefusal) return response;
    const message = response.message ?? 'The launch failed.';
    this.hooks.onRefusal(message);
    return { ...response, body: { error: { id: 0, format: message, showUser: false } } };
  }
}

function refusal({ seq, command }: DebugProtocol.Request, message: string): DebugProtocol.ErrorResponse {
  const error = { id: 0, format: '{message}', variables: { message }, showUser: true };
  return { seq: 0, type: 'response', request_seq: seq, command, success: false, message, body: { error } };
}
