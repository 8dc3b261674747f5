import { readFile, stat } from 'node:fs/promises';
import path from 'node:path';
import { setImmediate as yieldToRequests } from 'node:timers/promises';
import { glob } from 'tinyglobby';
import { Emitter, type Range } from 'vscode-languageserver';
import { URI } from 'vscode-uri';
import { detectAndDecode, type DecodedSource } from '../language/decode';
import { changesInText, type FileChanges, type PlacedChange } from '../language/file-objects';
import type { Span } from '../language/lexer';
import { countUpTo } from '../language/lines';

export const SQL_EXTENSIONS = ['sql', 'pgsql', 'plpgsql'];
const SQL_FILE = new RegExp(`\\.(?:${SQL_EXTENSIONS.join('|')})$`, 'i');

/** Anything larger is a dump of data. */
const MAX_FILE_MB = 8;
const MAX_FILES = 20_000;
const MAX_CHANGES = 100_000;
/** A folder may be a home directory. */
const SEARCH_TIMEOUT_MS = 10_000;
const SLICE_MS = 8;

export interface IndexedFile extends FileChanges {
  /** The text is not kept. */
  lineStarts: number[];
}

/** What the SQL files of the workspace define, as they are on disk. */
export class WorkspaceIndex {
  /** By path. */
  readonly files = new Map<string, IndexedFile>();
  private readonly changed = new Emitter<void>();
  readonly onDidChange = this.changed.event;
  private folders: string[] = [];
  private changeCount = 0;
  private queue = Promise.resolve();
  private sliceEnd = 0;

  constructor(private readonly warn: (message: string) => void) {}

  /** Resolves when all that has been asked for is read. */
  get settled(): Promise<void> {
    return this.queue;
  }

  changeFolders(added: string[], removed: string[] = []): void {
    const [come, gone] = [added.flatMap((uri) => pathOf(uri) ?? []), removed.map(pathOf)];
    this.folders = [...this.folders.filter((folder) => !gone.includes(folder)), ...come];
    this.inTurn(async () => {
      for (const file of this.files.keys()) if (!this.covers(file)) this.forget(file);
      for (const folder of come) await this.readFolder(folder);
    });
  }

  /** Each may be a file or a folder, and new, changed or gone. */
  update(uris: string[]): void {
    const locations = [...new Set(uris)].flatMap((uri) => pathOf(uri) ?? []).filter((each) => this.covers(each));
    if (locations.length === 0) return;
    this.inTurn(async () => {
      let isChanged = false;
      for (const location of locations) {
        const stats = await stat(location).catch(() => undefined);
        const inside =
          stats || SQL_FILE.test(location) ? [] : [...this.files.keys()].filter((each) => isInside(each, location));
        for (const file of inside) this.forget(file);
        const count = this.files.size;
        if (stats?.isDirectory()) await this.readFolder(location);
        else if (SQL_FILE.test(location)) await this.read(location);
        isChanged ||= SQL_FILE.test(location) || inside.length > 0 || this.files.size !== count;
      }
      return isChanged;
    });
  }

  private covers(location: string): boolean {
    const isSkipped = (part: string) => part === 'node_modules' || part.startsWith('.');
    return this.folders.some(
      (folder) => isInside(location, folder) && !path.relative(folder, location).split(path.sep).some(isSkipped),
    );
  }

  private async readFolder(cwd: string): Promise<void> {
    const signal = AbortSignal.timeout(SEARCH_TIMEOUT_MS);
    const options = { cwd, absolute: true, caseSensitiveMatch: false, ignore: ['**/node_modules/**'], signal };
    const found = await glob(`**/*.{${SQL_EXTENSIONS.join()}}`, options);
    if (signal.aborted) this.warn(`${cwd} took too long to search, so some of its files are left out.`);
    for (const file of found.sort()) {
      if (this.isFull()) return this.warn(`The index is full, so ${file} and the files after it are left out.`);
      await this.read(path.resolve(file));
    }
  }

  private async read(location: string): Promise<void> {
    const source = await readSql(location).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'ENOENT') this.warn(`${location} is left out. ${error.message}`);
    });
    if (!source) return this.forget(location);
    const { text, guessed } = source;
    const changes: PlacedChange[] = [];
    for (const change of /\b(?:create|alter|comment)\b/i.test(text) ? changesInText(text) : []) {
      // A copy, since a slice would keep the whole text in memory.
      if (change) changes.push(structuredClone(change));
      if (performance.now() < this.sliceEnd) continue;
      await yieldToRequests();
      this.sliceEnd = performance.now() + SLICE_MS;
    }
    this.forget(location);
    if (this.isFull()) return this.warn(`The index is full, so ${location} is left out.`);
    if (guessed && changes.length > 0) {
      this.warn(
        `${location} is read as Windows-1252. If its names look wrong, save it as UTF-8 or set client_encoding in it.`,
      );
    }
    const lineEnds = changes.length > 0 ? text.matchAll(/\r\n?|\n/g) : [];
    const lineStarts = [0, ...Array.from(lineEnds, (end) => end.index + end[0].length)];
    this.files.set(location, { uri: URI.file(location).toString(), changes, lineStarts });
    this.changeCount += changes.length;
  }

  private isFull(): boolean {
    return this.files.size >= MAX_FILES || this.changeCount >= MAX_CHANGES;
  }

  private forget(location: string): void {
    this.changeCount -= this.files.get(location)?.changes.length ?? 0;
    this.files.delete(location);
  }

  /** `work` returns false if it changed nothing. */
  private inTurn(work: () => Promise<boolean | void>): void {
    this.queue = this.queue
      .then(work)
      .then((isChanged) => void (isChanged !== false && this.changed.fire()))
      .catch((error: unknown) => this.warn(`The workspace could not be read: ${String(error)}`));
  }
}

export async function readSql(location: string): Promise<DecodedSource> {
  const stats = await stat(location);
  if (!stats.isFile()) throw new Error('It is not a regular file.');
  if (stats.size > MAX_FILE_MB * 2 ** 20) throw new Error(`It is larger than ${MAX_FILE_MB} MB. Open it to use it.`);
  return detectAndDecode(await readFile(location));
}

export function rangeIn({ lineStarts }: IndexedFile, { start, end }: Span): Range {
  const position = (offset: number) => {
    const line = countUpTo(lineStarts, offset) - 1;
    return { line, character: offset - (lineStarts[line] ?? 0) };
  };
  return { start: position(start), end: position(end) };
}

/** Clients differ in how they escape a URI, so files are told apart by path. */
export function pathOf(uri: string): string | undefined {
  return /^file:/i.test(uri) ? path.resolve(URI.parse(uri).fsPath) : undefined;
}

function isInside(location: string, folder: string): boolean {
  return location.startsWith(folder.endsWith(path.sep) ? folder : folder + path.sep);
}
