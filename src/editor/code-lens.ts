import * as vscode from 'vscode';
import type { Definition } from '../language/definitions';
import type { Attacher } from './attach/attacher';
import { routinesIn } from './document-routines';
import type { Parts } from './parts';
import { SQL_LANGUAGES } from './sql-documents';

export function registerLenses({ attacher, attachments }: Parts): vscode.Disposable {
  const lenses = new DebugLenses(attacher);
  return vscode.Disposable.from(
    lenses,
    attachments.onDidChange(() => lenses.refresh()),
    vscode.languages.registerCodeLensProvider(SQL_LANGUAGES, lenses),
  );
}

/** Debug and Profile links above each PL/pgSQL routine and DO block, and an Attach link above each routine. */
class DebugLenses implements vscode.CodeLensProvider, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  private readonly listener = vscode.workspace.onDidChangeConfiguration((change) => {
    if (change.affectsConfiguration('pgstep.codeLens')) this.changed.fire();
  });
  readonly onDidChangeCodeLenses = this.changed.event;

  constructor(private readonly attacher: Attacher) {}

  provideCodeLenses(document: vscode.TextDocument): vscode.CodeLens[] {
    if (!vscode.workspace.getConfiguration('pgstep', document).get('codeLens')) return [];
    return routinesIn(document).flatMap((definition) => {
      const start = document.positionAt(definition.range.start);
      return this.commandsFor(definition).map(
        (command) =>
          new vscode.CodeLens(new vscode.Range(start, start), { ...command, arguments: [document.uri, start] }),
      );
    });
  }

  refresh(): void {
    this.changed.fire();
  }

  dispose(): void {
    this.listener.dispose();
    this.changed.dispose();
  }

  private commandsFor(definition: Definition): vscode.Command[] {
    const { name } = definition;
    const subject = `${name ?? 'this block'} as it is written here, then roll back`;
    const launches = [
      { title: 'Debug', tooltip: `Debug ${subject}`, command: 'pgstep.debugAtCursor' },
      { title: 'Profile', tooltip: `Time each line of ${subject}`, command: 'pgstep.profileAtCursor' },
    ];
    if (name === null) return launches;
    return [
      ...launches,
      this.attacher.stopsOnEntry(definition)
        ? { title: 'Disarm', tooltip: `Stop catching calls of ${name}`, command: 'pgstep.disarm' }
        : { title: 'Attach', tooltip: `Catch other sessions that call ${name}`, command: 'pgstep.attachAtCursor' },
    ];
  }
}
