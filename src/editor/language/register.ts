import * as vscode from 'vscode';
import { command } from '../commands';
import type { Parts } from '../parts';
import { LanguageFeatures } from './language-features';

export function registerLanguage(
  serverPath: string,
  { connector, picker, runner, sessions }: Parts,
): vscode.Disposable {
  const language = new LanguageFeatures(serverPath, connector);
  return vscode.Disposable.from(
    language,
    picker.onDidChange(() => language.followConnection()),
    connector.onDidLearnPassword(() => language.followConnection()),
    runner.onDidChangeCatalog(() => language.refreshQuietly()),
    // Even a run that failed has committed the statements before the failure.
    sessions.onDidEndRun(({ run }) => run.configuration.transaction === 'commit' && language.refreshQuietly()),
    command('refreshCatalog', () => language.refreshCatalog()),
  );
}
