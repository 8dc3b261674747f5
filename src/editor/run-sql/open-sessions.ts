import * as vscode from 'vscode';
import { noticeText } from '../../adapter/console/message-text';
import { lossText } from '../../database/session/report-text';
import { SqlSession } from '../../database/session/sql-session';
import { inTurn } from '../../database/turns';
import { UserError } from '../../language/user-error';
import type { Connector } from '../connections/connector';
import type { SavedConnection, SavedConnections } from '../connections/saved-connections';
import { showWarning } from '../notifications';

export interface OpenSession {
  name: string;
  session: SqlSession;
  /** Stands for the connection as it was defined. Absent for a session that serves one result only. */
  key?: string;
  /** Its server goes when its connection does, as the sandbox's does. */
  isThrowaway: boolean;
}

/** A name can come back for another server, as the sandbox's does. */
function keyOf(connection: SavedConnection | undefined): string {
  return JSON.stringify(connection ?? null);
}

/** The sessions that Run SQL has open: one that lasts for each connection, and one for each Show Data. */
export class OpenSessions implements vscode.Disposable {
  private sessions: OpenSession[] = [];
  private notices?: vscode.OutputChannel;
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;
  private readonly catalogChanged = new vscode.EventEmitter<void>();
  readonly onDidChangeCatalog = this.catalogChanged.event;

  constructor(
    private readonly connections: SavedConnections,
    private readonly connector: Connector,
  ) {}

  get all(): OpenSession[] {
    return (this.sessions = this.sessions.filter(({ session }) => !session.isEnded));
  }

  get busy(): OpenSession[] {
    return this.all.filter(({ session }) => session.isRunning || session.isFetching || session.isStreaming);
  }

  get withTransaction(): OpenSession[] {
    return this.all.filter(({ key, session }) => key && session.transaction !== 'none');
  }

  isActive({ key }: OpenSession): boolean {
    return key === keyOf(this.connections.active);
  }

  isRemoved({ key }: OpenSession): boolean {
    return key !== undefined && ![undefined, ...this.connections.all].some((connection) => keyOf(connection) === key);
  }

  /** The active connection's, which is opened if need be. */
  active(): Promise<OpenSession> {
    const key = keyOf(this.connections.active);
    return inTurn(this, async () => {
      // An earlier run may have taken long to connect.
      if (key !== keyOf(this.connections.active)) {
        throw new UserError('The active connection changed while this waited, so nothing was run. Run it again.');
      }
      return this.all.find((open) => open.key === key) ?? this.open(undefined, key);
    });
  }

  /** The caller closes one that has no key. */
  async open(spec: string | undefined, key?: string): Promise<OpenSession> {
    const isThrowaway = this.connections.isLent(spec ?? this.connections.active?.name);
    const [name, client] = await Promise.all([this.connector.describe(spec), this.connector.open(spec)]);
    const session = new SqlSession(client, {
      onChange: () => this.changed.fire(),
      onCatalogChange: () => this.catalogChanged.fire(),
      onNotice: (notice) => this.channel.append(`[${name}] ${noticeText(notice)}`),
      onLost: (reason, hadTransaction) => key && showWarning(`${name}: ${lossText(reason, hadTransaction)}`, {}),
    });
    const open = { name, session, key, isThrowaway };
    this.sessions.push(open);
    return open;
  }

  showNotices(): void {
    this.channel.show(true);
  }

  dispose(): void {
    for (const { session } of this.all) void session.close();
    this.notices?.dispose();
    vscode.Disposable.from(this.changed, this.catalogChanged).dispose();
  }

  private get channel(): vscode.OutputChannel {
    return (this.notices ??= vscode.window.createOutputChannel('pgstep Notices'));
  }
}
