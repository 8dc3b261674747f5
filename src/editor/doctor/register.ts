import * as vscode from 'vscode';
import { command } from '../commands';
import type { Parts } from '../parts';
import { CHECKUP_SCHEME, Checkups } from './checkups';

export function registerDoctor({ connector }: Parts): vscode.Disposable {
  const checkups = new Checkups(connector);
  return vscode.Disposable.from(
    checkups,
    vscode.workspace.registerTextDocumentContentProvider(CHECKUP_SCHEME, checkups),
    command('doctor', () => checkups.show()),
  );
}
