import * as vscode from 'vscode';
import type { Parts } from '../parts';
import { loadDetailedCoverage } from './coverage-view';
import { TestFiles } from './test-files';
import { TestRunner } from './test-runner';
import { TestTree } from './test-tree';

const { Run, Debug, Coverage } = vscode.TestRunProfileKind;

/** Tests are the workspace's SQL, so there are none until the workspace is trusted. */
export function registerTesting(parts: Parts): vscode.Disposable {
  if (vscode.workspace.isTrusted) return register(parts);
  let registered: vscode.Disposable | undefined;
  const trust = vscode.workspace.onDidGrantWorkspaceTrust(() => (registered = register(parts)));
  return vscode.Disposable.from(trust, { dispose: () => void registered?.dispose() });
}

function register({ connector, sessions }: Parts): vscode.Disposable {
  const controller = vscode.tests.createTestController('pgstep.pgtap', 'pgTAP');
  const tree = new TestTree(controller);
  const files = new TestFiles((path, file) => tree.update(path, file));
  const runner = new TestRunner({ controller, tree, files, connector, sessions });
  controller.resolveHandler = () => files.searchOnce();
  controller.refreshHandler = () => files.search();
  const run = (request: vscode.TestRunRequest) => runner.run(request);
  controller.createRunProfile('Run', Run, run, true);
  controller.createRunProfile('Debug', Debug, run, true);
  controller.createRunProfile('Coverage', Coverage, run, true).loadDetailedCoverage = loadDetailedCoverage;
  return vscode.Disposable.from(files, controller);
}
