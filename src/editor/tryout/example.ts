import { copyFile, mkdir } from 'node:fs/promises';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import * as vscode from 'vscode';
import { examplesDirectory } from '../../sandbox/sandbox';
import { SANDBOX_CONNECTION, type WindowSandbox } from './window-sandbox';

const FILE = 'vowels.sql';
const STOP_AT = 'RETURN tally.a';
const CALL = { routine: 'count_vowels_by_letter', args: { phrase: 'The quick brown fox jumps over the lazy dog.' } };

/** From nothing to a first stop. The user gets a copy of the example in `folder`, and edits to it are kept. */
export async function debugExample(sandbox: WindowSandbox, folder: string): Promise<void> {
  if (!(await sandbox.start())) return;
  const path = join(folder, FILE);
  await mkdir(folder, { recursive: true });
  if (!existsSync(path)) await copyFile(join(examplesDirectory, FILE), path);

  const { document } = await vscode.window.showTextDocument(vscode.Uri.file(path), { preview: false });
  const offset = document.getText().indexOf(STOP_AT);
  if (offset >= 0) breakAt(document.uri, document.positionAt(offset).line);
  await vscode.debug.startDebugging(undefined, {
    type: 'plpgsql',
    request: 'launch',
    name: 'Try pgstep',
    connection: SANDBOX_CONNECTION,
    cwd: folder,
    sources: [FILE],
    stopOnEntry: offset < 0,
    ...CALL,
  });
}

function breakAt(uri: vscode.Uri, line: number): void {
  const isThere = (breakpoint: vscode.Breakpoint) =>
    breakpoint instanceof vscode.SourceBreakpoint &&
    breakpoint.location.uri.toString() === uri.toString() &&
    breakpoint.location.range.start.line === line;
  // One from an earlier try may have been disabled, or given a condition.
  vscode.debug.removeBreakpoints(vscode.debug.breakpoints.filter(isThere));
  vscode.debug.addBreakpoints([new vscode.SourceBreakpoint(new vscode.Location(uri, new vscode.Position(line, 0)))]);
}
