import * as vscode from 'vscode';
import type { Place } from '../../pgtap/test-file';
import type { Problem, Report, Verdict } from '../../pgtap/verdicts';
import { lineRange, type ListedTest } from './test-tree';

/** Came with VS Code 1.93. */
const { TestMessageStackFrame } = vscode as {
  TestMessageStackFrame?: new (label: string, uri?: vscode.Uri, position?: vscode.Position) => object;
};

export function showReport(run: vscode.TestRun, { item, statements }: ListedTest, report: Report, ms?: number): void {
  for (const [start, child] of statements) {
    showVerdict(run, child, report.statements.get(start) ?? { status: 'skipped', problems: [] });
  }
  const isToldByStatements = [...report.statements.values()].some(({ status }) => status === report.status);
  if (!isToldByStatements || report.problems.length > 0) showVerdict(run, item, report, ms);
}

/** VS Code counts every item that has a state, so a script gets one only for what its statements do not tell. */
export function countedItems({ item, statements }: ListedTest): vscode.TestItem[] {
  return statements.size > 0 ? [...statements.values()] : [item];
}

/** The output is a terminal, which must not take orders from a row or a notice. */
export function print(run: vscode.TestRun, text: string, item?: vscode.TestItem): void {
  run.appendOutput(text.replace(/[^\P{Cc}\t\r\n]/gu, '\uFFFD').replace(/\r\n?|\n/g, '\r\n'), undefined, item);
}

function showVerdict(run: vscode.TestRun, item: vscode.TestItem, { status, problems }: Verdict, ms?: number): void {
  if (status === 'skipped') run.skipped(item);
  else if (status === 'passed') run.passed(item, ms);
  else run[status](item, problems.map(toMessage), ms);
}

function toMessage({ message, place, comparison, stack = [] }: Problem): vscode.TestMessage {
  const shown = comparison
    ? vscode.TestMessage.diff(message, comparison.want, comparison.have)
    : new vscode.TestMessage(message);
  shown.location = locationOf(place);
  if (!TestMessageStackFrame || stack.length === 0) return shown;
  const stackTrace = stack.map((frame) => {
    const location = frame.place && locationOf(frame.place);
    return new TestMessageStackFrame(frame.label, location?.uri, location?.range.start);
  });
  return Object.assign(shown, { stackTrace });
}

function locationOf({ path, line }: Place): vscode.Location {
  return new vscode.Location(vscode.Uri.file(path), lineRange(line));
}
