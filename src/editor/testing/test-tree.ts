import { basename, dirname } from 'node:path';
import * as vscode from 'vscode';
import { testsIn } from '../../pgtap/discover';
import { placeIn, type Test, type TestFile } from '../../pgtap/test-file';
import { withoutIcons } from '../notifications';
import { rootOf } from './test-files';

/** A test with its items. */
export interface ListedTest {
  test: Test;
  item: vscode.TestItem;
  /** A script's asserting statements, by their starts. They run only with the script. */
  statements: Map<number, vscode.TestItem>;
}

/** The Test Explorer's items: folders, their files, and in those the test functions or the asserting statements. */
export class TestTree {
  private readonly byPath = new Map<string, ListedTest[]>();

  constructor(private readonly controller: vscode.TestController) {}

  update(path: string, file: TestFile | undefined): void {
    const tests = file ? testsIn(file) : [];
    if (!file || tests.length === 0) return this.remove(path);
    const parent = this.fileItem(path);
    const children = new Map<string, vscode.TestItem>();
    const repeats = new Map<string, number>();
    // An id that outlives edits keeps the item's last result.
    const addChild = (label: string, offset: number): vscode.TestItem => {
      repeats.set(label, (repeats.get(label) ?? 0) + 1);
      const id = `${label} #${repeats.get(label)}`;
      const item = parent.children.get(id) ?? this.controller.createTestItem(id, withoutIcons(label), parent.uri);
      item.range = lineRange(placeIn(file, offset).line);
      children.set(id, item);
      return item;
    };
    const list = (test: Test): ListedTest => {
      const statements = new Map<number, vscode.TestItem>();
      if (test.function) {
        const { schema, name, definition } = test.function;
        return { test, item: addChild(schema ? `${schema}.${name}` : name, definition.range.start), statements };
      }
      for (const { start, assertions } of file.tests.kind === 'script' ? file.tests.statements : []) {
        const more = assertions.length > 1 ? ` (and ${assertions.length - 1} more)` : '';
        statements.set(start, addChild(assertions[0].label + more, start));
      }
      return { test, item: parent, statements };
    };
    this.byPath.set(path, tests.map(list));
    parent.range = file.tests.kind === 'script' ? lineRange(1) : undefined;
    parent.children.replace([...children.values()]);
  }

  /** What a request asks for, in the order of the tree. */
  select({ include, exclude = [] }: vscode.TestRunRequest): ListedTest[] {
    const [included, excluded] = [include && new Set(include), new Set(exclude)];
    const isAsked = ({ item, statements }: ListedTest) =>
      !included || isWithin(item, included) || [...statements.values()].some((each) => included.has(each));
    return [...this.byPath]
      .sort(([a], [b]) => a.localeCompare(b, 'en', { numeric: true }))
      .flatMap(([, tests]) => tests.filter((each) => isAsked(each) && !isWithin(each.item, excluded)));
  }

  private fileItem(path: string): vscode.TestItem {
    const folder = dirname(path);
    const label = folder === rootOf(path) ? basename(folder) : vscode.workspace.asRelativePath(folder);
    return this.itemIn(this.itemIn(this.controller.items, folder, label).children, path, basename(path));
  }

  private itemIn(items: vscode.TestItemCollection, path: string, label: string): vscode.TestItem {
    const known = items.get(path);
    if (known) return known;
    const item = this.controller.createTestItem(path, withoutIcons(label), vscode.Uri.file(path));
    items.add(item);
    return item;
  }

  private remove(path: string): void {
    this.byPath.delete(path);
    const folder = this.controller.items.get(dirname(path));
    folder?.children.delete(path);
    if (folder?.children.size === 0) this.controller.items.delete(folder.id);
  }
}

/** Takes a line that counts from 1. */
export function lineRange(line: number): vscode.Range {
  return new vscode.Range(line - 1, 0, line - 1, 0);
}

function isWithin(item: vscode.TestItem | undefined, ancestors: Set<vscode.TestItem>): boolean {
  return item !== undefined && (ancestors.has(item) || isWithin(item.parent, ancestors));
}
