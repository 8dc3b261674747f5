import * as vscode from 'vscode';
import { chartsOf, routineKey } from '../../profile/charts';
import type { PlacedRoutine, Profile } from '../../profile/profile';
import type { MessageFromPanel, MessageToPanel } from '../../profile/view/model';
import { openWebviewPage } from '../webview-page';

/** The bar chart and the flame graph. There is at most one panel: a new profile takes the place of the last. */
export class ProfilePanel implements vscode.Disposable {
  private open?: { panel: vscode.WebviewPanel; profile: Profile; title: string };

  constructor(
    private readonly extensionUri: vscode.Uri,
    private readonly reveal: (routine: PlacedRoutine, bodyLine: number) => void,
  ) {}

  /** Leaves the focus where it is. */
  show(profile: Profile, title: string): void {
    this.open?.panel.reveal(undefined, true);
    this.open = { panel: this.open?.panel ?? this.createPanel(), profile, title };
    this.post('show');
  }

  /** Newer figures for the profile on show. Does nothing if the panel is closed. */
  update(profile: Profile): void {
    if (!this.open) return;
    this.open.profile = profile;
    this.post('update');
  }

  dispose(): void {
    this.open?.panel.dispose();
  }

  private createPanel(): vscode.WebviewPanel {
    const page = { viewType: 'pgstep.profile', title: 'PL/pgSQL Profile', name: 'profile', preserveFocus: true };
    const panel = openWebviewPage(this.extensionUri, page);
    panel.webview.onDidReceiveMessage((message: MessageFromPanel) => this.receive(message));
    panel.onDidDispose(() => (this.open = undefined));
    return panel;
  }

  private receive(message: MessageFromPanel): void {
    if (message.type === 'ready') return this.post('show');
    const routine = this.open?.profile.routines.find((each) => routineKey(each) === message.routineKey);
    if (routine) this.reveal(routine, message.bodyLine);
  }

  private post(type: MessageToPanel['type']): void {
    if (!this.open) return;
    const { panel, profile, title } = this.open;
    const charts = chartsOf(profile, { title, pathText: (path) => vscode.workspace.asRelativePath(path) });
    void panel.webview.postMessage({ type, charts } satisfies MessageToPanel);
  }
}
