import { existsSync } from 'node:fs';
import { dirname, extname, sep } from 'node:path';
import * as vscode from 'vscode';
import { UserError } from '../../language/user-error';
import { candidatesIn, readTestFile } from '../../pgtap/discover';
import { EXTENSIONS, isTooLarge, readSqlFile, type Project, type SqlFile, type TestFile } from '../../pgtap/test-file';
import { showFailure } from '../notifications';

const TYPING_PAUSE_MS = 300;

/** The files that hold tests or fixtures, kept current: those that are open, and after a search the workspace's. */
export class TestFiles implements vscode.Disposable {
  private readonly files = new Map<string, TestFile>();
  /** Why each of these files was passed over. It may hold tests, so a run of all tests says so. */
  readonly unreadable = new Map<string, string>();
  private readonly stale = new Set<string>();
  private readonly listeners: vscode.Disposable[];
  private timer?: NodeJS.Timeout;
  private reading = Promise.resolve();
  private firstSearch?: Promise<void>;

  constructor(private readonly onChange: (path: string, file: TestFile | undefined) => void) {
    const { workspace } = vscode;
    this.listeners = [
      workspace.onDidOpenTextDocument(({ uri }) => this.touch(uri)),
      workspace.onDidChangeTextDocument(({ document }) => this.touch(document.uri)),
      // Its edits may have been thrown away.
      workspace.onDidCloseTextDocument(({ uri }) => this.touch(uri)),
      workspace.onDidChangeWorkspaceFolders(() => this.firstSearch && this.search()),
    ];
    for (const { uri } of workspace.textDocuments) this.touch(uri);
  }

  /** Searches the workspace, and watches it from then on. */
  searchOnce(): Promise<void> {
    if (!this.firstSearch) this.watch();
    return (this.firstSearch ??= this.search());
  }

  async search(): Promise<void> {
    for (const path of this.knownPaths) this.stale.add(path);
    for (const { uri } of vscode.workspace.workspaceFolders ?? []) await this.searchIn(uri);
    await this.catchUp();
  }

  /** Resolves once every change so far has been read. */
  catchUp(): Promise<void> {
    clearTimeout(this.timer);
    return (this.reading = this.reading.then(() => this.readStale()).catch(showFailure));
  }

  /** A file outside the workspace has the project of its folder. */
  projectAt(root: string): Project {
    const files = [...this.files.values()].filter(({ path }) => rootOf(path) === root);
    return { root, files: files.sort((a, b) => a.path.localeCompare(b.path, 'en', { numeric: true })), read };
  }

  dispose(): void {
    clearTimeout(this.timer);
    vscode.Disposable.from(...this.listeners).dispose();
  }

  private get knownPaths(): string[] {
    return [...this.files.keys(), ...this.unreadable.keys()];
  }

  /** A folder that is moved or deleted has one event, and its files have none. */
  private watch(): void {
    const watcher = vscode.workspace.createFileSystemWatcher('**/*');
    watcher.onDidChange((uri) => isSearched(uri) && this.touch(uri));
    watcher.onDidCreate(async (uri) => {
      if (!isSearched(uri)) return;
      this.touch(uri);
      await this.searchIn(uri);
    });
    watcher.onDidDelete(({ fsPath }) => {
      for (const path of this.knownPaths) if ((path + sep).startsWith(fsPath + sep)) this.markStale(path);
    });
    this.listeners.push(watcher);
  }

  private async searchIn({ fsPath }: vscode.Uri): Promise<void> {
    for (const path of await candidatesIn(fsPath)) this.touch(vscode.Uri.file(path));
  }

  private touch({ scheme, fsPath }: vscode.Uri): void {
    if (scheme === 'file' && EXTENSIONS.includes(extname(fsPath).slice(1).toLowerCase())) this.markStale(fsPath);
  }

  private markStale(path: string): void {
    this.stale.add(path);
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.catchUp(), TYPING_PAUSE_MS);
  }

  private async readStale(): Promise<void> {
    for (const path of this.stale) {
      this.stale.delete(path);
      const file = await this.readTests(path);
      if (file?.text === this.files.get(path)?.text) continue;
      if (file) this.files.set(path, file);
      else this.files.delete(path);
      this.onChange(path, file);
    }
  }

  private async readTests(path: string): Promise<TestFile | undefined> {
    this.unreadable.delete(path);
    if (!vscode.workspace.getWorkspaceFolder(vscode.Uri.file(path)) && !documentAt(path)) return undefined;
    try {
      return await readTestFile(path, read);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      if (existsSync(path)) this.unreadable.set(path, error.message);
      return undefined;
    }
  }
}

export function rootOf(path: string): string {
  return vscode.workspace.getWorkspaceFolder(vscode.Uri.file(path))?.uri.fsPath ?? dirname(path);
}

/** A saved file is read from disk, since VS Code may have opened it in the wrong encoding. */
async function read(path: string): Promise<SqlFile> {
  const document = documentAt(path);
  const text = document?.isDirty ? document.getText() : undefined;
  return text === undefined || isTooLarge(text.length) ? readSqlFile(path) : { path, text };
}

function documentAt(path: string): vscode.TextDocument | undefined {
  return vscode.workspace.textDocuments.find(({ uri }) => uri.scheme === 'file' && uri.fsPath === path);
}

/** As `candidatesIn` has it. */
function isSearched(uri: vscode.Uri): boolean {
  return !/(?:^|\/)(?:\.|node_modules(?:\/|$))/.test(vscode.workspace.asRelativePath(uri, false));
}
