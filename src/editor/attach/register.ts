import * as vscode from 'vscode';
import { command, trustedCommand } from '../commands';
import type { Parts } from '../parts';
import { ArmedStatus } from './armed-status';
import { showWarnings } from './warnings';

export function registerAttaching({ attacher, attachments }: Parts): vscode.Disposable {
  return vscode.Disposable.from(
    new ArmedStatus(attachments),
    showWarnings(),
    trustedCommand('attachAtCursor', (uri?: vscode.Uri, position?: vscode.Position) =>
      attacher.attachAtCursor(uri, position),
    ),
    trustedCommand('attachToSession', () => attacher.attachToSession()),
    command('disarm', (uri: vscode.Uri, position: vscode.Position) => attacher.disarm(uri, position)),
    command('detach', (id?: string) => attachments.detach(id)),
  );
}
