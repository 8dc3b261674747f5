import * as vscode from 'vscode';
import { ScriptRefusal } from '../../database/script-steps';
import type { RunReport } from '../../database/session/report';
import { causeText, failureText } from '../../database/session/report-text';
import type { SqlSession } from '../../database/session/sql-session';
import { messageWithoutSecrets } from '../../language/secrets';
import { UserError } from '../../language/user-error';
import { command, trustedCommand } from '../commands';
import { confirm, MendableError, withoutIcons } from '../notifications';
import type { Parts } from '../parts';
import type { Storage } from '../stored-data';
import { requireTrust } from '../trust';
import { ErrorMarks } from './error-marks';
import { History, type HistoryEntry } from './history';
import { pickFromHistory } from './history-picker';
import { type OpenSession, OpenSessions } from './open-sessions';
import { isAutocommit, RunStatus } from './run-status';
import { type ScriptSource, takeScript } from './script-source';
import { lineFinder, tabsOf } from './shown-report';
import { Transactions } from './transactions';

/** Run SQL: its commands, and the way from a script to the grid. Connects only when something is run. */
export class SqlRunner implements vscode.Disposable {
  /** SQL was committed that may have changed the catalog. */
  readonly onDidChangeCatalog: vscode.Event<void>;
  private readonly sessions: OpenSessions;
  private readonly status: RunStatus;
  private readonly history: History;
  private readonly marks = new ErrorMarks();
  private readonly registrations: vscode.Disposable[];

  constructor(
    workspaceStorage: Storage,
    private readonly parts: Pick<Parts, 'connections' | 'connector' | 'picker' | 'grid'>,
  ) {
    this.sessions = new OpenSessions(parts.connections, parts.connector);
    this.onDidChangeCatalog = this.sessions.onDidChangeCatalog;
    this.status = new RunStatus(this.sessions);
    this.history = new History(workspaceStorage);
    const transactions = new Transactions(this.sessions);
    this.registrations = [
      trustedCommand('runStatement', (uri?: vscode.Uri) => this.run(takeScript('statement', uri))),
      trustedCommand('runSelection', (uri?: vscode.Uri) => this.run(takeScript('selection', uri))),
      trustedCommand('runFile', (uri?: vscode.Uri) => this.run(takeScript('file', uri))),
      trustedCommand('explainSql', (uri?: vscode.Uri) => this.explain(uri, false)),
      trustedCommand('explainAnalyzeSql', (uri?: vscode.Uri) => this.explain(uri, true)),
      command('cancelSql', () => this.cancel()),
      command('commit', () => transactions.end('COMMIT')),
      command('rollback', () => transactions.end('ROLLBACK')),
      command('endTransaction', () => transactions.end()),
      command('toggleAutocommit', () => transactions.toggleAutocommit()),
      command('showNotices', () => this.sessions.showNotices()),
      command('showHistory', () => this.showHistory()),
      command('clearHistory', () => this.clearHistory()),
      parts.picker.onDidChange(() => {
        transactions.followConnections();
        this.status.refresh();
      }),
      // Unlike the event for a session's start, this comes before a launch that may have to wait.
      vscode.debug.registerDebugAdapterTrackerFactory('plpgsql', {
        createDebugAdapterTracker: ({ configuration }) => {
          if (configuration.request !== 'launch') return undefined;
          transactions.warnDebugger();
          void this.releaseResults('a debug run started');
          return undefined;
        },
      }),
    ];
  }

  /** Pages through a query in a read-only session of its own, which no transaction of the user's touches. */
  async showData(sql: string, title: string, spec: string | undefined): Promise<void> {
    const { name, session } = await this.sessions.open(spec);
    try {
      const report = await session.browse(sql);
      if (report.failure?.kind === 'cancelled') return;
      if (report.failure) throw new UserError(`Cannot show ${title}: ${causeText(report.failure)}`);
      const tabs = tabsOf({ ...report, transaction: 'none' }, { text: sql }, name);
      await this.parts.grid.show(
        tabs.slice(-1).map((tab) => ({ ...tab, title })),
        { reveal: true },
      );
    } finally {
      void session.released.then(() => session.close());
    }
  }

  dispose(): void {
    vscode.Disposable.from(this.status, this.marks, this.sessions, ...this.registrations).dispose();
  }

  private run(script: ScriptSource): Promise<void> {
    return this.perform(script, async ({ name, session }) => {
      const [report] = await Promise.all([
        session.run(script.text, { autocommit: isAutocommit() }),
        // A history that cannot be written is no reason to hide what ran.
        this.history.add(script.text, name).catch(() => undefined),
      ]);
      return report;
    });
  }

  private explain(uri: vscode.Uri | undefined, analyze: boolean): Promise<void> {
    const script = takeScript('selectionOrStatement', uri);
    return this.perform(script, ({ session }) => session.explain(script.text, { analyze }));
  }

  private async perform(script: ScriptSource, work: (open: OpenSession) => Promise<RunReport>): Promise<void> {
    const open = await this.sessions.active();
    this.requireIdle(open.session);
    this.marks.clear(script);
    await this.releaseResults('another statement was run');
    const lineOf = lineFinder(script);
    const report = await work(open).catch((error: unknown) => {
      if (!(error instanceof ScriptRefusal)) throw error;
      this.marks.mark(script, { start: error.offset, end: error.offset + 1 }, error.reason);
      throw new UserError(`Nothing was run. Line ${lineOf(error.offset)}: ${error.reason}`);
    });

    const { failure } = report;
    const discreet = (message: string) => messageWithoutSecrets(message, script.text);
    const cause = failure && discreet(causeText(failure));
    if (failure?.kind === 'error') {
      const { context, sqlstate } = failure.error;
      this.marks.mark(script, failure, [cause, context && discreet(context)].filter(Boolean).join('\n'), sqlstate);
    }
    await this.parts.grid.show(tabsOf(report, script, open.name, cause), { reveal: true });
    if (failure && failure.kind !== 'cancelled') {
      const message = `Line ${lineOf(failure.start)}: ${discreet(failureText(failure, report))}`;
      throw new MendableError(message, report.transaction === 'failed' ? { 'Roll Back': 'pgstep.rollback' } : {});
    }
  }

  private async cancel(): Promise<void> {
    const choices = this.sessions.busy.map(({ name, key, session }) => ({
      label: key ? 'Run SQL' : 'Show Data',
      description: withoutIcons(name),
      session,
    }));
    const choice =
      choices.length > 1 ? await vscode.window.showQuickPick(choices, { placeHolder: 'Cancel which?' }) : choices[0];
    await choice?.session.cancel();
  }

  /** Running now would cut an export short. */
  private requireIdle(session: SqlSession): void {
    if (!session.isRunning && !session.isStreaming) return;
    throw new MendableError('This connection is still running SQL or fetching its rows. Wait, or cancel that.', {
      'Cancel SQL': 'pgstep.cancelSql',
    });
  }

  /** A table that is being looked at would otherwise block its own ALTER or DROP. An export is left to finish. */
  private async releaseResults(reason: string): Promise<void> {
    const resting = this.sessions.all.filter(({ session }) => !session.isStreaming);
    await Promise.all(resting.map(({ session }) => session.release(reason)));
  }

  private async showHistory(): Promise<void> {
    const choice = await pickFromHistory(this.history);
    if (choice?.action === 'clear') await this.clearHistory();
    if (choice?.action === 'run') await this.runAgain(choice.entry);
    if (choice?.action !== 'open') return;
    const document = await vscode.workspace.openTextDocument({ language: 'plpgsql', content: choice.entry.sql });
    await vscode.window.showTextDocument(document);
  }

  private async runAgain({ sql, connection }: HistoryEntry): Promise<void> {
    requireTrust();
    const active = await this.parts.connector.describe(undefined);
    const question = `This ran on ${connection}. Run it on ${active}?`;
    if (active !== connection && !(await confirm(question, 'Run'))) return;
    await this.run({ text: sql });
  }

  private async clearHistory(): Promise<void> {
    if (await confirm("Clear this workspace's SQL history?", 'Clear')) await this.history.clear();
  }
}
