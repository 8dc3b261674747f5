import type { DebugProtocol } from '@vscode/debugprotocol';
import * as vscode from 'vscode';
import type { PgstepSession } from '../../adapter/session';
import type { Outcome, StatementResult } from '../../database/work';
import { messageOf } from '../../language/user-error';
import type { Cursor } from './cursor';
import type { Ending } from './run';

/** `continue`, for the extension's own use: VS Code goes on showing a thread as stopped unless it resumed it itself. */
export const CONTINUE_REQUEST = 'pgstep/continue';

export interface SessionHooks {
  cursor?: Cursor;
  /** Takes the adapter's reason for refusing to launch or attach, in place of VS Code's dialog. */
  onRefusal?: (message: string) => void;
  onEnd?: (ending: Ending | undefined) => void;
}

/** The adapter, run inside the extension host. Each launch and restart gets the editor's text as it is just then. */
export class InlineAdapter implements vscode.DebugAdapter {
  private readonly sent = new vscode.EventEmitter<vscode.DebugProtocolMessage>();
  readonly onDidSendMessage = this.sent.event;
  private result?: StatementResult;
  private ending?: Ending;
  /** The `routines` of an attach as clicks have changed them, which a restart keeps. */
  private clickedRoutines?: object;
  private routinesRequest?: DebugProtocol.Request;

  constructor(
    private readonly session: PgstepSession,
    private readonly hooks: SessionHooks,
  ) {
    session.onDidSendMessage((message) => this.send(message as DebugProtocol.ProtocolMessage));
  }

  handleMessage(message: vscode.DebugProtocolMessage): void {
    const request = message as DebugProtocol.Request;
    if (request.command === CONTINUE_REQUEST) return this.continue(request);
    if (request.command === 'pgstep/setRoutines') this.routinesRequest = request;
    if (request.command !== 'launch' && request.command !== 'restart') return this.session.handleMessage(request);
    this.result = this.ending = undefined;
    try {
      this.session.handleMessage(this.withChanges(request));
    } catch (error) {
      this.send(refusal(request, messageOf(error)));
    }
  }

  dispose(): void {
    this.session.dispose();
    this.sent.dispose();
    this.hooks.onEnd?.(this.ending);
  }

  private continue(request: DebugProtocol.Request): void {
    const { threadId } = request.arguments as DebugProtocol.ContinueArguments;
    this.sent.fire({ seq: 0, type: 'event', event: 'continued', body: { threadId, allThreadsContinued: false } });
    const resume: DebugProtocol.Request = { ...request, command: 'continue' };
    this.session.handleMessage(resume);
  }

  private withChanges(request: DebugProtocol.Request): DebugProtocol.Request {
    const changes = this.hooks.cursor ? { document: this.hooks.cursor.target().document } : this.clickedRoutines;
    if (!changes) return request;
    if (request.command === 'launch')
      return { ...request, arguments: { ...(request.arguments as object), ...changes } };
    const restart = request.arguments as DebugProtocol.RestartArguments | undefined;
    return { ...request, arguments: { arguments: { ...restart?.arguments, ...changes } } };
  }

  private send(message: DebugProtocol.ProtocolMessage): void {
    if (message.type === 'event') this.record(message as DebugProtocol.Event);
    if (message.type === 'response') this.recordRoutines(message as DebugProtocol.Response);
    this.sent.fire(message.type === 'response' ? this.divertRefusal(message as DebugProtocol.ErrorResponse) : message);
  }

  private record(event: DebugProtocol.Event): void {
    if (event.event === 'pgstep/result') this.result = event.body as StatementResult;
    if (event.event === 'pgstep/outcome') this.ending = { outcome: event.body as Outcome, result: this.result };
  }

  private recordRoutines({ success, request_seq }: DebugProtocol.Response): void {
    if (success && request_seq === this.routinesRequest?.seq)
      this.clickedRoutines = this.routinesRequest.arguments as object;
  }

  private divertRefusal(response: DebugProtocol.ErrorResponse): DebugProtocol.ErrorResponse {
    if (response.success || !['launch', 'attach'].includes(response.command) || !this.hooks.onRefusal) return response;
    const message = response.message ?? `The ${response.command} failed.`;
    this.hooks.onRefusal(message);
    return { ...response, body: { error: { id: 0, format: message, showUser: false } } };
  }
}

function refusal({ seq, command }: DebugProtocol.Request, message: string): DebugProtocol.ErrorResponse {
  const error = { id: 0, format: '{message}', variables: { message }, showUser: true };
  return { seq: 0, type: 'response', request_seq: seq, command, success: false, message, body: { error } };
}
