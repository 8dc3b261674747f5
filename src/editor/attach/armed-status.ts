import * as vscode from 'vscode';
import { withoutIcons } from '../notifications';
import { armedLabel, armedTooltip } from './armed-text';
import type { Attachments } from './attachments';

/** A status bar item for each attach session. It stays in view whatever file is open, since others may be waiting. */
export class ArmedStatus implements vscode.Disposable {
  private readonly items = new Map<string, vscode.StatusBarItem>();
  private readonly listener: vscode.Disposable;

  constructor(private readonly attachments: Attachments) {
    this.listener = attachments.onDidChange(() => this.refresh());
  }

  dispose(): void {
    vscode.Disposable.from(this.listener, ...this.items.values()).dispose();
  }

  private refresh(): void {
    const { all } = this.attachments;
    for (const [id, item] of this.items) {
      if (all.some(({ session }) => session.id === id)) continue;
      item.dispose();
      this.items.delete(id);
    }
    for (const { session, armed } of all) {
      if (!armed) continue;
      const item = this.items.get(session.id) ?? this.create(session.id);
      item.text = `$(${armed.held > 0 ? 'debug-pause' : 'broadcast'}) ${withoutIcons(armedLabel(armed))}`;
      item.tooltip = armedTooltip(armed);
      item.backgroundColor = armed.held > 0 ? new vscode.ThemeColor('statusBarItem.warningBackground') : undefined;
      item.show();
    }
  }

  private create(id: string): vscode.StatusBarItem {
    const item = vscode.window.createStatusBarItem(`pgstep.armed.${id}`, vscode.StatusBarAlignment.Left);
    item.name = 'pgstep Attach';
    item.command = { title: 'Detach', command: 'pgstep.detach', arguments: [id] };
    this.items.set(id, item);
    return item;
  }
}
