import type { DebugProtocol } from '@vscode/debugprotocol';
import type * as vscode from 'vscode';
import type { Connector } from '../connections/connector';

const RESUMES = ['continue', 'next', 'stepIn', 'stepOut'];

/** Which backends this window's debug sessions have stopped. A thread's id is its backend's pid. */
export class StoppedBackends implements vscode.DebugAdapterTrackerFactory {
  private readonly sessions = new Set<{ server: Promise<string | undefined>; pids: Set<number> }>();

  constructor(private readonly connector: Pick<Connector, 'resolve'>) {}

  async on(spec: string): Promise<number[]> {
    const server = await this.serverOf(spec);
    const pids: number[] = [];
    for (const session of this.sessions) if ((await session.server) === server) pids.push(...session.pids);
    return pids;
  }

  createDebugAdapterTracker({ configuration }: vscode.DebugSession): vscode.DebugAdapterTracker {
    const session = { server: this.serverOf(configuration.connection as string | undefined), pids: new Set<number>() };
    this.sessions.add(session);
    return {
      onWillReceiveMessage: ({ command, arguments: args }: DebugProtocol.ContinueRequest) => {
        if (RESUMES.includes(command)) session.pids.delete(args.threadId);
      },
      onDidSendMessage: ({ event, body }: DebugProtocol.ThreadEvent) => {
        if (event === 'stopped') session.pids.add(body.threadId);
        if (event === 'continued' || event === 'thread') session.pids.delete(body.threadId);
      },
      onWillStopSession: () => this.sessions.delete(session),
    };
  }

  /** A connection that does not resolve is reported by whoever connects to it. */
  private serverOf(spec: string | undefined): Promise<string | undefined> {
    return this.connector.resolve(spec).then(
      ({ servers }) => JSON.stringify(servers),
      () => undefined,
    );
  }
}
