import * as vscode from 'vscode';
import { withoutIcons } from '../notifications';
import type { History, HistoryEntry } from './history';

type Item = vscode.QuickPickItem & { entry: HistoryEntry };

export type HistoryChoice = { action: 'open' | 'run'; entry: HistoryEntry } | { action: 'clear' };

const RUN = { iconPath: new vscode.ThemeIcon('play'), tooltip: 'Run Again' };
const CLEAR = { iconPath: new vscode.ThemeIcon('clear-all'), tooltip: 'Clear History' };

export function pickFromHistory({ entries }: History): Promise<HistoryChoice | undefined> {
  const picker = vscode.window.createQuickPick<Item>();
  const items = entries.map(itemOf);
  picker.title = 'SQL History';
  picker.placeholder = items.length > 0 ? 'Search, then press Enter to open' : 'No SQL has been run in this workspace';
  picker.buttons = items.length > 0 ? [CLEAR] : [];
  picker.items = items;
  // VS Code would match the label alone, which is only the start of the text.
  picker.onDidChangeValue((value) => {
    const words = value.toLowerCase().split(/\s+/);
    picker.items = items.filter(({ entry }) => {
      const text = `${entry.sql} ${entry.connection}`.toLowerCase();
      return words.every((word) => text.includes(word));
    });
  });
  return new Promise<HistoryChoice | undefined>((resolve) => {
    picker.onDidAccept(
      () => picker.selectedItems[0] && resolve({ action: 'open', entry: picker.selectedItems[0].entry }),
    );
    picker.onDidTriggerItemButton(({ item }) => resolve({ action: 'run', entry: item.entry }));
    picker.onDidTriggerButton(() => resolve({ action: 'clear' }));
    picker.onDidHide(() => resolve(undefined));
    picker.show();
  }).finally(() => picker.dispose());
}

function itemOf(entry: HistoryEntry): Item {
  const time = new Date(entry.time).toLocaleString(vscode.env.language, { dateStyle: 'medium', timeStyle: 'short' });
  return {
    entry,
    label: withoutIcons(entry.sql.replace(/\s+/g, ' ').slice(0, 200)),
    detail: withoutIcons(`${entry.connection} · ${time}${entry.redacted ? ' · secrets removed' : ''}`),
    buttons: entry.redacted ? [] : [RUN],
    alwaysShow: true,
  };
}
