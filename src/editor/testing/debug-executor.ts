import type { DebugProtocol } from '@vscode/debugprotocol';
import * as vscode from 'vscode';
import type { Outcome, StatementResult } from '../../database/work';
import { launchPlanFor, type Executor } from '../../pgtap/run-test';
import type { Sessions } from '../launch/sessions';

/** Runs a test as a debug session, whose Stop and Restart buttons VS Code passes on to the test run. */
export function debugExecutor(sessions: Sessions, testRun: vscode.TestRun, item: vscode.TestItem): Executor {
  return async (execution) => {
    const { signal, onResult } = execution;
    const folder = item.uri && vscode.workspace.getWorkspaceFolder(item.uri);
    const configuration = { type: 'plpgsql', request: 'launch', name: item.label, serverSources: 'uri' };
    let session: vscode.DebugSession | undefined;
    const stop = () => session && void vscode.debug.stopDebugging(session);
    let end: (outcome: Outcome) => void = () => {};
    const ended = new Promise<Outcome>((resolve) => (end = resolve));
    signal.addEventListener('abort', stop);
    try {
      await sessions.start(
        { launch: { folder, configuration }, configuration },
        {
          testRun,
          plan: launchPlanFor(execution),
          onStart(started, adapter) {
            session = started;
            adapter.onDidSendMessage((message) => {
              const sent = message as DebugProtocol.Event;
              if (sent.event === 'pgstep/result') onResult(sent.body as StatementResult);
            });
          },
          onEnd: (ending) => end(ending?.outcome ?? { status: 'stopped' }),
        },
      );
      if (!session) return { status: 'stopped' };
      if (signal.aborted) stop();
      return await ended;
    } finally {
      signal.removeEventListener('abort', stop);
    }
  };
}
