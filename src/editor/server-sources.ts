import * as vscode from 'vscode';
import { quoteIdentifier } from '../language/identifiers';
import { parseServerSourcePath, SERVER_SOURCE_SCHEME } from '../language/server-source-path';
import { readServerSource } from '../sources/server-source';
import type { Connector } from './connections/connector';

/** The signature of the routine that a `pgstep:` document shows. */
export function routineOfServerSource(uri: vscode.Uri): string | undefined {
  const id = parseServerSourcePath(uri.toString());
  return id && `${quoteIdentifier(id.schema)}.${id.routine}`;
}

/** Serves routines that have no file as read-only documents, which outlive a session, and so do their breakpoints. */
export class ServerSources implements vscode.TextDocumentContentProvider, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<vscode.Uri>();
  readonly onDidChange = this.changed.event;
  /** Newest first. */
  private sessions: vscode.DebugSession[] = [];
  /** The connection that last served each document. */
  private readonly origins = new Map<string, string | undefined>();
  private readonly listeners = [
    vscode.debug.onDidStartDebugSession((session) => this.add(session)),
    vscode.debug.onDidTerminateDebugSession(
      (ended) => (this.sessions = this.sessions.filter((each) => each !== ended)),
    ),
  ];

  constructor(private readonly connector: Connector) {}

  /** A session comes first, since it alone sees a routine that its transaction has not committed. */
  async provideTextDocumentContent(uri: vscode.Uri): Promise<string> {
    const path = uri.toString();
    for (const session of this.sessions) {
      const content = await contentFrom(session, path);
      if (content === undefined) continue;
      this.origins.set(path, session.configuration.connection as string | undefined);
      return content;
    }
    return this.connector.withClient(this.origins.get(path), (client) => readServerSource(client, path));
  }

  /** The connection that a document came from, which is the one to debug it on. Undefined: the active one. */
  originOf(uri: vscode.Uri): string | undefined {
    return this.origins.get(uri.toString());
  }

  /** Opens a document as this connection has it now. */
  async show(uri: vscode.Uri, connection: string | undefined, options?: vscode.TextDocumentShowOptions): Promise<void> {
    this.origins.set(uri.toString(), connection);
    this.changed.fire(uri);
    await vscode.window.showTextDocument(uri, options);
  }

  dispose(): void {
    vscode.Disposable.from(this.changed, ...this.listeners).dispose();
  }

  /** A routine may have been replaced since its document was opened. */
  private add(session: vscode.DebugSession): void {
    if (session.type !== 'plpgsql') return;
    this.sessions.unshift(session);
    for (const { uri } of vscode.workspace.textDocuments) {
      if (uri.scheme === SERVER_SOURCE_SCHEME) this.changed.fire(uri);
    }
  }
}

/** Undefined if the session is on another database, or has just ended. */
async function contentFrom(session: vscode.DebugSession, path: string): Promise<string | undefined> {
  try {
    return ((await session.customRequest('pgstep/source', { path })) as { content: string }).content;
  } catch {
    return undefined;
  }
}
