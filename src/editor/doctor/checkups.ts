import * as vscode from 'vscode';
import { diagnose } from '../../engine/diagnose';
import type { Connector } from '../connections/connector';
import { checkupMarkdown } from './checkup-markdown';

export const CHECKUP_SCHEME = 'pgstep-doctor';

const ADDRESS = vscode.Uri.from({ scheme: CHECKUP_SCHEME, path: '/pgstep Doctor.md' });

/** Shows what `pgstep doctor` finds for the active connection. */
export class Checkups implements vscode.TextDocumentContentProvider, vscode.Disposable {
  private latest = 'Run **pgstep: Doctor** to examine the active connection.';
  private readonly changed = new vscode.EventEmitter<vscode.Uri>();
  readonly onDidChange = this.changed.event;

  constructor(private readonly connector: Connector) {}

  async show(): Promise<void> {
    const progress = { location: vscode.ProgressLocation.Window, title: 'Examining the server' };
    // Connecting first asks for a password, if one is needed.
    await this.connector.withClient(undefined, () => undefined);
    const connection = await this.connector.resolve(undefined);
    this.latest = checkupMarkdown(await vscode.window.withProgress(progress, () => diagnose(connection)));
    this.changed.fire(ADDRESS);
    await vscode.commands.executeCommand('markdown.showPreview', ADDRESS);
  }

  provideTextDocumentContent(): string {
    return this.latest;
  }

  dispose(): void {
    this.changed.dispose();
  }
}
