import * as vscode from 'vscode';
import { routineKey, routineName } from '../../profile/charts';
import type { PlacedRoutine } from '../../profile/profile';
import { dollarQuoted } from '../../sources/served-sources';
import { displayed } from '../../sources/server-source';

export const COPY_SCHEME = 'pgstep-measured';

export function copyUri(placed: PlacedRoutine): vscode.Uri {
  const name = routineName(placed).replaceAll('/', '_');
  return vscode.Uri.from({ scheme: COPY_SCHEME, path: `/${routineKey(placed)}/${name} (as measured).plpgsql` });
}

/** Read-only documents for measured text that has no other: launched SQL, a closed document, a routine rolled back. */
export class MeasuredCopies implements vscode.TextDocumentContentProvider {
  private readonly texts = new Map<string, string>();

  async open(placed: PlacedRoutine): Promise<vscode.TextDocument> {
    const { definition, body } = placed.source;
    const uri = copyUri(placed);
    this.texts.set(uri.toString(), displayed(definition ?? `DO ${dollarQuoted(body)};\n`));
    return vscode.workspace.openTextDocument(uri);
  }

  provideTextDocumentContent(uri: vscode.Uri): string {
    return this.texts.get(uri.toString()) ?? '-- This text belonged to a profile that is gone. Profile it again.\n';
  }
}
