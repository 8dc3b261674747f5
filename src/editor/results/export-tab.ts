import { homedir } from 'node:os';
import * as vscode from 'vscode';
import { exportRows, type ExportFormat } from '../../database/results/export';
import { BEING_EXPORTED } from '../../database/results/kept-rows';
import { quantity } from '../../language/quantity';
import { messageOf, UserError } from '../../language/user-error';
import { confirm, withoutLinks } from '../notifications';
import { type ResultTab } from './result-tab';

const PROGRESS_INTERVAL_MS = 250;

/** Asks where to, and writes the result there. Nothing is run again for it. */
export async function exportTab(tab: ResultTab, format: ExportFormat): Promise<void> {
  const { kept, lacksRows } = tab;
  if (kept.isExporting) throw new UserError(BEING_EXPORTED);
  if (lacksRows && !(await acceptsPart(kept.rows.length))) return;
  const file = await askForFile(format);
  if (!file) return;

  const cancel = new AbortController();
  const options = { location: vscode.ProgressLocation.Notification, title: 'Exporting', cancellable: true };
  try {
    const count = await vscode.window.withProgress(options, (progress, token) => {
      token.onCancellationRequested(() => cancel.abort());
      let reportedAt = 0;
      const onProgress = (rows: number) => {
        if (Date.now() - reportedAt < PROGRESS_INTERVAL_MS) return;
        reportedAt = Date.now();
        progress.report({ message: quantity(rows, 'row') });
      };
      const pages = lacksRows ? [kept.rows] : kept.pages(cancel.signal);
      return exportRows({ file, format, columns: kept.columns, pages, signal: cancel.signal, onProgress });
    });
    const message = `Exported ${lacksRows ? 'only the first ' : ''}${quantity(count, 'row')} to ${vscode.workspace.asRelativePath(file)}.`;
    void vscode.window.showInformationMessage(withoutLinks(message));
  } catch (error) {
    if (!cancel.signal.aborted) throw new UserError(`Nothing was written to ${file}: ${messageOf(error)}`);
  }
}

function acceptsPart(count: number): Promise<boolean> {
  const message = `Only the first ${quantity(count, 'row')} of this result can be exported.`;
  const detail = 'To get them all, run the statement again with Run SQL, and export that.';
  return confirm(message, 'Export These', detail);
}

async function askForFile(format: ExportFormat): Promise<string | undefined> {
  const folder = vscode.workspace.workspaceFolders?.[0]?.uri ?? vscode.Uri.file(homedir());
  const uri = await vscode.window.showSaveDialog({
    title: `Export ${format.toUpperCase()}`,
    defaultUri: vscode.Uri.joinPath(folder, `result.${format}`),
    filters: { [format.toUpperCase()]: [format] },
  });
  if (uri && uri.scheme !== 'file') throw new UserError('Choose a file on the machine where pgstep runs.');
  return uri?.fsPath;
}
