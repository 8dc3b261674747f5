import * as vscode from 'vscode';
import type { ConsoleRowsEvent } from '../../adapter/evaluation/evaluate';
import { rowsInMemory } from '../../database/results/row-source';
import type { Outcome, StatementResult } from '../../database/work';
import { hasValues } from '../launch/run';
import type { StartedAdapter } from '../launch/sessions';
import { showFailure } from '../notifications';
import type { ResultsView } from './results-view';
import type { ShownResult } from './shown-result';

const MAX_TABS = 20;

/** A statement's result, and its place among the run's statements, from 1. */
interface Numbered {
  number: number;
  result: StatementResult;
}

/** Brings the rows of debug runs and of the Debug Console to the grid. */
export class DebugResults implements vscode.DebugConfigurationProvider {
  private readonly runs = new WeakMap<Outcome, () => ShownResult[]>();

  constructor(private readonly grid: ResultsView) {}

  /** VS Code opens the Debug Console for a window's first run only, and the grid would hide later runs' notices. */
  resolveDebugConfigurationWithSubstitutedVariables(
    folder: vscode.WorkspaceFolder | undefined,
    configuration: vscode.DebugConfiguration,
  ): vscode.DebugConfiguration {
    const isUnwanted = vscode.workspace.getConfiguration('debug', folder).get('internalConsoleOptions') === 'neverOpen';
    if (isUnwanted || !this.grid.isVisible) return configuration;
    return { internalConsoleOptions: 'openOnSessionStart', ...configuration };
  }

  follow({ session, adapter, isTest }: StartedAdapter): void {
    let results: Numbered[] = [];
    let count = 0;
    let shownCount = 0;
    adapter.onDidSendMessage((message) => {
      const { event, body } = message as { event?: string; body: unknown };
      if (event === 'pgstep/consoleRows') this.show([consoleTab(body as ConsoleRowsEvent)], false);
      if (event === 'pgstep/result') {
        // A statement without rows is shown only for want of a better one.
        const all = [...results, { number: ++count, result: body as StatementResult }];
        const withValues = all.filter(({ result }) => hasValues(result));
        results = withValues.length > 0 ? withValues.slice(-MAX_TABS) : all.slice(-1);
      }
      if (event === 'stopped' && shownCount < count) {
        shownCount = count;
        this.show(runTabs(session.name, results, count, 'Still running'), false);
      }
      if (event === 'pgstep/outcome') {
        this.end(session.name, results, count, body as Outcome, isTest);
        // A restart keeps the adapter.
        [results, count, shownCount] = [[], 0, 0];
      }
    });
  }

  /** The grid may have gone on to something else since that run ended. */
  async reveal(outcome: Outcome): Promise<void> {
    await this.grid.show(this.runs.get(outcome)?.() ?? [], { reveal: true });
  }

  private end(name: string, results: Numbered[], count: number, outcome: Outcome, isTest: boolean): void {
    if (results.length === 0) return;
    const isFinished = outcome.status === 'finished';
    const ending = isFinished ? (outcome.committed ? 'Committed' : 'Rolled back') : 'The run did not finish';
    const tabs = () => runTabs(name, results, count, ending);
    this.runs.set(outcome, tabs);
    const values = results.reduce((sum, { result }) => sum + result.columns.length * (result.rows.length || 1), 0);
    this.show(tabs(), isFinished && !isTest && values > 1);
  }

  private show(results: ShownResult[], reveal: boolean): void {
    this.grid.show(results, { reveal }).catch(showFailure);
  }
}

function runTabs(name: string, results: Numbered[], count: number, ending: string): ShownResult[] {
  const notes = [ending, ...(results.length === MAX_TABS ? [`The last ${MAX_TABS} results are kept`] : [])];
  return results.map(({ number, result }) => ({
    title: count === 1 ? name : `Statement ${number}`,
    summary: [result.commandTag, ...notes].filter(Boolean).join(' · '),
    source: rowsInMemory(result),
    omitted: result.omittedRows,
  }));
}

function consoleTab({ query, truncated, ...result }: ConsoleRowsEvent): ShownResult {
  return { title: query, summary: 'Debug Console', source: rowsInMemory(result), omitted: truncated ? 'some' : 0 };
}
