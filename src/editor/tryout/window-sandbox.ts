import * as vscode from 'vscode';
import { startSandbox, type Sandbox } from '../../sandbox/sandbox';
import type { ConnectionPicker } from '../connections/connection-picker';

export const SANDBOX_CONNECTION = 'pgstep sandbox';

/** A throwaway server with the examples. It is this window's active connection, and goes when the window does. */
export class WindowSandbox implements vscode.Disposable {
  private current?: { sandbox: Promise<Sandbox | undefined>; cancel: AbortController };

  constructor(private readonly picker: ConnectionPicker) {}

  /** Uses the one that runs, if any. False if the user called it off. */
  async start(): Promise<boolean> {
    const sandbox = await (this.current ??= this.launch()).sandbox;
    if (sandbox) this.lend(sandbox.url);
    return sandbox !== undefined;
  }

  async startAndTell(): Promise<void> {
    if (!(await this.start())) return;
    void vscode.window.showInformationMessage('The sandbox is running, and is now the active connection.');
  }

  async stop(): Promise<void> {
    // First, so that the language server lets go of it and reports no loss.
    this.lend(undefined);
    await this.remove();
  }

  /** If the window does not wait, the sandbox's own keeper process finishes the job. */
  dispose(): void {
    void this.remove();
  }

  private async remove(): Promise<void> {
    const { current } = this;
    current?.cancel.abort();
    const sandbox = await current?.sandbox.catch(() => undefined);
    await sandbox?.stop();
    await sandbox?.ended;
  }

  private launch() {
    const cancel = new AbortController();
    const sandbox = startWithProgress(cancel);
    void sandbox
      .then((started) => started?.ended.then(() => started.stop()))
      .catch(() => undefined)
      .then(() => {
        this.current = undefined;
        this.lend(undefined);
      });
    return { sandbox, cancel };
  }

  private lend(url: string | undefined): void {
    this.picker.lend(url === undefined ? undefined : { name: SANDBOX_CONNECTION, url });
    void vscode.commands.executeCommand('setContext', 'pgstep.sandboxRunning', url !== undefined);
  }
}

async function startWithProgress(cancel: AbortController): Promise<Sandbox | undefined> {
  const options = { location: vscode.ProgressLocation.Notification, title: 'Starting PostgreSQL', cancellable: true };
  try {
    return await vscode.window.withProgress(options, (progress, token) => {
      token.onCancellationRequested(() => cancel.abort());
      const report = (message: string) => progress.report({ message });
      return startSandbox({ examples: true, preload: true, report, signal: cancel.signal });
    });
  } catch (error) {
    if (cancel.signal.aborted) return undefined;
    throw error;
  }
}
