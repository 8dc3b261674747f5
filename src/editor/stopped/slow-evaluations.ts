import * as vscode from 'vscode';

/** Offers to cancel what the Debug Console is waiting for, which VS Code itself has no way to do. */
export class SlowEvaluations implements vscode.Disposable {
  /** What closes the notification of each session that is evaluating. */
  private readonly running = new Map<vscode.DebugSession, () => void>();
  private readonly listeners = [
    vscode.debug.onDidReceiveDebugSessionCustomEvent(({ session, event, body }) => {
      if (session.type !== 'plpgsql' || event !== 'pgstep/evaluating') return;
      if ((body as { running: boolean }).running) this.show(session);
      else this.hide(session);
    }),
    vscode.debug.onDidTerminateDebugSession((session) => this.hide(session)),
  ];

  async cancelAll(): Promise<void> {
    await Promise.all([...this.running.keys()].map(cancel));
  }

  dispose(): void {
    vscode.Disposable.from(...this.listeners).dispose();
    for (const session of this.running.keys()) this.hide(session);
  }

  private show(session: vscode.DebugSession): void {
    if (this.running.has(session)) return;
    const finished = new Promise<void>((resolve) => this.running.set(session, resolve));
    const title = 'Evaluating in the paused transaction…';
    void vscode.window.withProgress(
      { location: vscode.ProgressLocation.Notification, title, cancellable: true },
      (_progress, token) => {
        token.onCancellationRequested(() => cancel(session));
        return finished;
      },
    );
    this.announce();
  }

  private hide(session: vscode.DebugSession): void {
    this.running.get(session)?.();
    if (this.running.delete(session)) this.announce();
  }

  private announce(): void {
    void vscode.commands.executeCommand('setContext', 'pgstep.evaluating', this.running.size > 0);
  }
}

async function cancel(session: vscode.DebugSession): Promise<void> {
  try {
    await session.customRequest('pgstep/cancelEvaluation', {});
  } catch {
    // The session has just ended, and its evaluation with it.
  }
}
