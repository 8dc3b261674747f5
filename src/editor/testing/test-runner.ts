import type pg from 'pg';
import * as vscode from 'vscode';
import { messageOf } from '../../language/user-error';
import { CoverageCollector } from '../../pgtap/coverage';
import { plainExecutor, runTest } from '../../pgtap/run-test';
import { placeOfTest } from '../../pgtap/test-file';
import type { Connector } from '../connections/connector';
import type { Sessions } from '../launch/sessions';
import { showFailure } from '../notifications';
import { toEditorCoverage } from './coverage-view';
import { debugExecutor } from './debug-executor';
import { countedItems, print, showReport } from './results';
import { rootOf, type TestFiles } from './test-files';
import type { ListedTest, TestTree } from './test-tree';

interface Parts {
  controller: vscode.TestController;
  tree: TestTree;
  files: TestFiles;
  connector: Connector;
  sessions: Sessions;
}

/** One request, while it runs. */
interface Job {
  run: vscode.TestRun;
  kind: vscode.TestRunProfileKind | undefined;
  /** The tests that have no report yet. */
  waiting: Set<ListedTest>;
  signal: AbortSignal;
}

/** Runs tests one after another, as they might otherwise wait for each other's locks. */
export class TestRunner {
  constructor(private readonly parts: Parts) {}

  async run(request: vscode.TestRunRequest): Promise<void> {
    const { controller, tree, files, connector } = this.parts;
    const run = controller.createTestRun(request);
    const abort = new AbortController();
    const cancellation = run.token.onCancellationRequested(() => abort.abort());
    const job: Job = { run, kind: request.profile?.kind, waiting: new Set(), signal: abort.signal };
    try {
      // Even one test may have its fixtures in any file.
      await files.searchOnce();
      await files.catchUp();
      for (const reason of request.include ? [] : files.unreadable.values()) print(run, `Not searched. ${reason}\n`);
      job.waiting = new Set(tree.select(request));
      for (const item of [...job.waiting].flatMap(countedItems)) run.enqueued(item);
      const roots = new Set([...job.waiting].map(({ test }) => rootOf(test.file.path)));
      if (roots.size > 0) print(run, `Running on ${await connector.describe(undefined)}. Changes are rolled back.\n`);
      for (const root of roots) await connector.withClient(undefined, (catalog) => this.runProject(root, catalog, job));
    } catch (error) {
      print(run, `${messageOf(error)}\n`);
      for (const listed of job.waiting) {
        const problems = [{ message: messageOf(error), place: placeOfTest(listed.test) }];
        showReport(run, listed, { status: 'errored', problems, statements: new Map() });
      }
      job.waiting.clear();
      showFailure(error);
    } finally {
      for (const item of [...job.waiting].flatMap(countedItems)) run.skipped(item);
      cancellation.dispose();
      run.end();
    }
  }

  private async runProject(root: string, catalog: pg.Client, { run, kind, waiting, signal }: Job): Promise<void> {
    const { files, connector, sessions } = this.parts;
    const project = files.projectAt(root);
    const connection = await connector.resolve(undefined);
    const coverage =
      kind === vscode.TestRunProfileKind.Coverage ? new CoverageCollector(project, connection, catalog) : undefined;
    for (const listed of waiting) {
      const { test, item } = listed;
      if (signal.aborted || rootOf(test.file.path) !== root) continue;
      const execute =
        kind === vscode.TestRunProfileKind.Debug
          ? debugExecutor(sessions, run, item)
          : (coverage?.execute ?? plainExecutor(connection));
      for (const each of countedItems(listed)) run.started(each);
      print(run, `\n# ${vscode.workspace.asRelativePath(test.file.path)} ${test.function?.name ?? ''}\n`, item);
      const began = performance.now();
      const report = await runTest(test, {
        project,
        catalog,
        execute,
        signal,
        print: (text) => print(run, text, item),
      });
      showReport(run, listed, report, performance.now() - began);
      waiting.delete(listed);
    }
    const summary = await coverage?.summarize();
    // Two kinds of tint on one line can be read as neither.
    if (summary) await vscode.commands.executeCommand('pgstep.clearHeatMap');
    for (const file of summary?.files ?? []) run.addCoverage(toEditorCoverage(file));
    for (const warning of summary?.warnings ?? []) print(run, `\n${warning}\n`);
  }
}
