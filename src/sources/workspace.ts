import { realpathSync, statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { glob } from 'tinyglobby';
import { detectAndDecode } from '../language/decode';
import { mayHaveDefinitions } from '../language/definitions';
import { UserError } from '../language/user-error';
import { SourceFile, type FileRoutine } from './source-file';

/** Anything larger is a dump of data. Searching it would hold up the first stop. */
const MAX_SEARCHED_MB = 8;
/** For a file in which the user sets a breakpoint. */
const MAX_OPENED_MB = 64;
/** `cwd` may be a home directory. What is not found by then is shown from the server. */
const SEARCH_TIMEOUT_MS = 5000;
const READ_AT_ONCE = 16;

/** The SQL files on disk, read when they are first needed and again when they change. */
export class Workspace {
  /** By real path, so that two names of one file share an entry. */
  private readonly files = new Map<string, SourceFile>();
  /** The state of the disk that each text stands for. */
  private readonly stamps = new WeakMap<SourceFile, string>();
  private search?: Promise<void>;

  constructor(
    private readonly cwd: string,
    private readonly globs: string[],
  ) {}

  /** Takes an editor's text for a file's, until that file is next saved. */
  overlay(name: string, text: string): SourceFile {
    const location = this.resolve(name);
    const file = new SourceFile(sourceAt(location), text);
    this.files.set(keyOf(location), file);
    this.stamps.set(file, stampOf(location));
    return file;
  }

  /** From then on the file goes by this name, which is the one that the editor has open. */
  async open(name: string): Promise<SourceFile> {
    const location = this.resolve(name);
    const file = await this.read(location, MAX_OPENED_MB);
    file.source = sourceAt(location);
    return file;
  }

  /** Costs one `stat`, which is cheap enough for every step. */
  isCurrent(file: SourceFile): boolean {
    const stamp = this.stamps.get(file);
    return stamp === undefined || stamp === stampOf(file.source.path ?? '');
  }

  routinesNamed(name: string | null): Promise<FileRoutine[]> {
    // Most files never mention the name, and need not be parsed.
    const mention = new RegExp(name === null ? '\\bdo\\b' : (/\w+/.exec(name)?.[0] ?? ''), 'i');
    return this.collect((file) =>
      mention.test(file.text) ? file.routines.filter(({ definition }) => definition.name === name) : [],
    );
  }

  /** In the order in which migrations run: by path, with V9 before V10, and then by position. */
  async collect(pick: (file: SourceFile) => FileRoutine[]): Promise<FileRoutine[]> {
    await (this.search ??= this.searchAll());
    const files: SourceFile[] = [];
    for (const file of [...this.files.values()].filter((each) => pick(each).length > 0)) {
      const current = await this.readIfPossible(file.source.path ?? '', MAX_OPENED_MB);
      if (current) files.push(current);
    }
    const { compare } = new Intl.Collator('en', { numeric: true });
    return files.sort((a, b) => compare(a.source.path ?? '', b.source.path ?? '')).flatMap(pick);
  }

  private async searchAll(): Promise<void> {
    const signal = AbortSignal.timeout(SEARCH_TIMEOUT_MS);
    const found = await glob(this.globs, {
      cwd: this.cwd,
      absolute: true,
      caseSensitiveMatch: false,
      ignore: this.globs.some((pattern) => pattern.includes('node_modules')) ? [] : ['**/node_modules/**'],
      signal,
    });
    for (let start = 0; start < found.length && !signal.aborted; start += READ_AT_ONCE) {
      const batch = found.slice(start, start + READ_AT_ONCE);
      await Promise.all(batch.map((location) => this.readIfPossible(path.resolve(location), MAX_SEARCHED_MB)));
    }
  }

  private async readIfPossible(location: string, limitMb: number): Promise<SourceFile | undefined> {
    try {
      return await this.read(location, limitMb);
    } catch (error) {
      // The reason is given if the user sets a breakpoint in that file.
      if (error instanceof UserError) return undefined;
      throw error;
    }
  }

  private async read(location: string, limitMb: number): Promise<SourceFile> {
    const key = keyOf(location);
    const stamp = stampOf(location);
    const known = this.files.get(key);
    if (known && this.stamps.get(known) === stamp) return known;

    const { text, guessed } = detectAndDecode(await readBytes(location, limitMb));
    // The search and a breakpoint may read one file at the same time, and must end up with the same object.
    const latest = this.files.get(key);
    if (latest && this.stamps.get(latest) === stamp) return latest;
    const source = latest?.source ?? sourceAt(location);
    const file = new SourceFile(source, text, { encodingGuessed: guessed });
    this.stamps.set(file, stamp);
    // Seed data would only fill memory.
    if (mayHaveDefinitions(text)) this.files.set(key, file);
    else this.files.delete(key);
    return file;
  }

  /** An unsaved document keeps its URI. */
  private resolve(name: string): string {
    if (name.startsWith('file://')) return fileURLToPath(name);
    return /^[a-z][\w+.-]+:/i.test(name) ? name : path.resolve(this.cwd, name);
  }
}

async function readBytes(location: string, limitMb: number): Promise<Buffer> {
  const name = path.basename(location);
  try {
    const stats = statSync(location, { throwIfNoEntry: false });
    if (!stats?.isFile()) throw new UserError(`${name} is not a file on disk. Save it, then set the breakpoint again.`);
    if (stats.size > limitMb * 2 ** 20) {
      throw new UserError(`${name} is larger than ${limitMb} MB. Move the routine to a smaller file.`);
    }
    return await readFile(location);
  } catch (error) {
    if (error instanceof UserError || !(error instanceof Error)) throw error;
    throw new UserError(`Cannot read ${name}: ${error.message}`);
  }
}

export function sourceAt(location: string): SourceFile['source'] {
  return { name: path.basename(location.replace(/^untitled:/, '')), path: location };
}

function keyOf(location: string): string {
  try {
    return realpathSync.native(location);
  } catch {
    return location;
  }
}

function stampOf(location: string): string {
  try {
    const { mtimeMs, size, ino } = statSync(location);
    return `${mtimeMs} ${size} ${ino}`;
  } catch {
    return 'absent';
  }
}
