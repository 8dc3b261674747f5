import * as vscode from 'vscode';
import type { Arm } from '../../language/counted';
import type { FileCoverage } from '../../profile/coverage';

const BRANCH_LABELS: Record<Arm['kind'], string> = {
  if: 'THEN',
  elsif: 'ELSIF',
  when: 'WHEN',
  else: 'ELSE',
  loop: 'loop body',
  handler: 'exception handler',
};

const details = new WeakMap<vscode.FileCoverage, vscode.FileCoverageDetail[]>();

export function toEditorCoverage({ path, routines, statements }: FileCoverage): vscode.FileCoverage {
  const at = (line: number) => new vscode.Position(line - 1, 0);
  const all = [
    ...routines.map(({ name, line, hits }) => new vscode.DeclarationCoverage(name, hits, at(line))),
    ...statements.map(({ line, hits, branches }) => {
      const arms = branches.map((arm) => new vscode.BranchCoverage(arm.hits, at(arm.line), BRANCH_LABELS[arm.kind]));
      return new vscode.StatementCoverage(hits, at(line), arms);
    }),
  ];
  const coverage = vscode.FileCoverage.fromDetails(vscode.Uri.file(path), all);
  details.set(coverage, all);
  return coverage;
}

export function loadDetailedCoverage(_run: vscode.TestRun, file: vscode.FileCoverage) {
  return Promise.resolve(details.get(file) ?? []);
}
