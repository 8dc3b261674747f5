import { readFile, stat } from 'node:fs/promises';
import { detectAndDecode } from '../language/decode';
import { Lines } from '../language/lines';
import type { TestFunction, Tests } from '../language/pgtap/find';
import { messageOf, UserError } from '../language/user-error';

export const EXTENSIONS = ['sql', 'pgsql', 'plpgsql', 'pg'];
/** The files in which tests, and the code under test, are looked for. */
export const SOURCES = [`**/*.{${EXTENSIONS.join(',')}}`];

/** Anything larger is a dump of data. */
const MAX_FILE_MB = 8;

export interface SqlFile {
  path: string;
  text: string;
  /** Its encoding could not be told. */
  guessed?: boolean;
}

export interface TestFile extends SqlFile {
  tests: Tests;
}

/** What runs in one transaction: a script, or one function of a file. */
export interface Test {
  file: TestFile;
  function?: TestFunction;
}

/** The workspace folder that a test belongs to. */
export interface Project {
  root: string;
  files: TestFile[];
  /** Gives an editor's unsaved text, where there is one. */
  read(path: string): Promise<SqlFile>;
}

/** Lines count from 1. */
export interface Place {
  path: string;
  line: number;
}

/** A mistake that shows before anything runs. */
export class PlacedError extends UserError {
  constructor(
    message: string,
    readonly place: Place | undefined,
  ) {
    super(message);
  }
}

export async function readSqlFile(path: string): Promise<SqlFile> {
  try {
    const stats = await stat(path);
    if (!stats.isFile()) throw new Error('It is not a file.');
    if (isTooLarge(stats.size)) throw new Error(`It is larger than ${MAX_FILE_MB} MB. Load it with psql.`);
    return { path, ...detectAndDecode(await readFile(path)) };
  } catch (error) {
    throw new UserError(`Cannot read ${path}: ${messageOf(error)}`);
  }
}

export function isTooLarge(bytes: number): boolean {
  return bytes > MAX_FILE_MB * 2 ** 20;
}

const knownLines = new WeakMap<SqlFile, Lines>();

export function placeIn(file: SqlFile, offset: number): Place {
  const lines = knownLines.get(file) ?? Lines.ofFile(file.text);
  knownLines.set(file, lines);
  return { path: file.path, line: lines.lineAt(offset) };
}

export function placeOfTest({ file, function: routine }: Test): Place {
  return placeIn(file, routine?.definition.range.start ?? 0);
}
