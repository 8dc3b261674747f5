import * as vscode from 'vscode';
import type { ArmedEvent } from '../../adapter/console/attach-text';
import { describeConnection } from '../../database/connection-options';
import type { Connector } from '../connections/connector';

/** A running debug session of the `attach` kind. One that profiles arms nothing, and does not count. */
export interface Attachment {
  readonly session: vscode.DebugSession;
  /** Role, server and database, as they were at the start: the active connection may have changed since. */
  readonly connection: Promise<string | undefined>;
  /** Absent until the adapter first says. */
  armed?: ArmedEvent;
}

/** Keeps track of the attach sessions, however they were started. */
export class Attachments implements vscode.Disposable {
  private readonly byId = new Map<string, Attachment>();
  private readonly ended = new WeakSet<vscode.DebugSession>();
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;
  private readonly listeners = [
    vscode.debug.onDidStartDebugSession((session) => this.update(session)),
    // This event can come before VS Code announces the session.
    vscode.debug.onDidReceiveDebugSessionCustomEvent(({ session, event, body }) => {
      if (event === 'pgstep/armed') this.update(session, body as ArmedEvent);
    }),
    vscode.debug.onDidTerminateDebugSession((session) => {
      this.ended.add(session);
      if (this.byId.delete(session.id)) this.announce();
    }),
  ];

  constructor(private readonly connector: Connector) {}

  get all(): Attachment[] {
    return [...this.byId.values()];
  }

  /** The one on this connection, or with no `spec` on the active one. */
  async on(spec: string | undefined): Promise<Attachment | undefined> {
    const wanted = await this.identify(spec);
    for (const attachment of this.all) {
      if (wanted !== undefined && (await attachment.connection) === wanted) return attachment;
    }
    return undefined;
  }

  /** With no id, detaches all. */
  async detach(id?: string): Promise<void> {
    const chosen = this.all.filter(({ session }) => id === undefined || session.id === id);
    await Promise.all(chosen.map(async ({ session }) => vscode.debug.stopDebugging(session)));
  }

  dispose(): void {
    vscode.Disposable.from(this.changed, ...this.listeners).dispose();
  }

  private update(session: vscode.DebugSession, armed?: ArmedEvent): void {
    const { request, profile } = session.configuration;
    if (session.type !== 'plpgsql' || request !== 'attach' || profile === true || this.ended.has(session)) return;
    const attachment = this.byId.get(session.id) ?? {
      session,
      connection: this.identify(session.configuration.connection as string | undefined),
    };
    attachment.armed = armed ?? attachment.armed;
    this.byId.set(session.id, attachment);
    this.announce();
  }

  private announce(): void {
    void vscode.commands.executeCommand('setContext', 'pgstep.attached', this.byId.size > 0);
    this.changed.fire();
  }

  /** A connection that does not resolve is reported by whoever connects to it. */
  private identify(spec: string | undefined): Promise<string | undefined> {
    return this.connector.resolve(spec).then(describeConnection, () => undefined);
  }
}

/** The routines that stop on entry. */
export function routinesOf({ armed, session }: Attachment): string[] {
  return armed?.routines ?? [(session.configuration.routines ?? []) as string[]].flat();
}
