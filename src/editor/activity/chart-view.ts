import { isDeepStrictEqual } from 'node:util';
import * as vscode from 'vscode';
import { type Reading, watchLoad } from '../../database/activity/load';
import { PasswordError } from '../../database/connect';
import { type ConnectionOptions, describeConnection } from '../../database/connection-options';
import { inTurn } from '../../database/turns';
import { messageOf } from '../../language/user-error';
import type { Connector } from '../connections/connector';
import { showFailure } from '../notifications';
import { loadPage } from '../webview-page';
import { CHART_SECONDS, type ChartState, type MessageFromChart } from './chart-messages';

export const CHART_VIEW = 'pgstep.chart';

/** The live chart of the active connection. It is connected only while it is visible. */
export class ChartView implements vscode.WebviewViewProvider, vscode.Disposable {
  private view?: vscode.WebviewView;
  private state: ChartState = { points: [] };
  /** Whose points those are. */
  private charted?: string;
  private watch?: { options: ConnectionOptions; stop: AbortController };

  constructor(
    private readonly extensionUri: vscode.Uri,
    private readonly connector: Connector,
  ) {}

  resolveWebviewView(view: vscode.WebviewView): void {
    this.view = view;
    loadPage(view.webview, this.extensionUri, { title: 'Activity', name: 'activity-chart' });
    view.webview.onDidReceiveMessage((message: MessageFromChart) => this.receive(message).catch(showFailure));
    view.onDidChangeVisibility(() => this.follow());
    view.onDidDispose(() => this.view === view && this.dispose());
    this.follow();
  }

  /** Call when the connection, its password, trust or visibility may have changed. */
  follow(): void {
    void inTurn(this, async () => {
      try {
        await this.adjust();
      } catch (failure) {
        this.stop();
        this.record({ failure });
      }
    });
  }

  dispose(): void {
    this.view = undefined;
    this.follow();
  }

  private async adjust(): Promise<void> {
    const { view } = this;
    if (!view?.visible) return this.stop();
    if (!vscode.workspace.isTrusted) {
      return this.show({ points: [], problem: { message: 'The chart is off in Restricted Mode.', remedy: 'trust' } });
    }
    const options = await this.connector.resolve(undefined);
    view.description = await this.connector.describe(undefined);
    if (isDeepStrictEqual(options, this.watch?.options)) return;
    this.stop();
    const charted = describeConnection(options);
    this.show({ points: charted === this.charted ? [...this.state.points, { seconds: Date.now() / 1000 }] : [] });
    this.charted = charted;
    this.watch = { options, stop: new AbortController() };
    void watchLoad(options, (reading) => this.record(reading), this.watch.stop.signal);
  }

  private stop(): void {
    this.watch?.stop.abort();
    this.watch = undefined;
  }

  private record(reading: Reading): void {
    const seconds = Date.now() / 1000;
    const points = this.state.points.filter((point) => point.seconds >= seconds - CHART_SECONDS);
    if ('load' in reading) return this.show({ points: [...points, { seconds, load: reading.load }] });
    const remedy = reading.failure instanceof PasswordError ? 'password' : 'pick';
    this.show({ points: [...points, { seconds }], problem: { message: messageOf(reading.failure), remedy } });
  }

  private show(state: ChartState): void {
    this.state = state;
    void this.view?.webview.postMessage(state);
  }

  private async receive(message: MessageFromChart): Promise<void> {
    switch (message) {
      case 'ready':
        return this.show(this.state);
      case 'pick':
        return vscode.commands.executeCommand('pgstep.pickConnection');
      case 'trust':
        return vscode.commands.executeCommand('workbench.trust.manage');
      case 'password':
        await this.connector.withClient(undefined, () => undefined);
        // The same options may work now, with a password file that has been mended.
        this.stop();
        return this.follow();
    }
  }
}
