import * as vscode from 'vscode';
import { MendableError } from './notifications';

export function requireTrust(): void {
  if (vscode.workspace.isTrusted) return;
  throw new MendableError('This runs SQL on your database, so it is off in Restricted Mode.', {
    'Manage Workspace Trust': 'workbench.trust.manage',
  });
}
