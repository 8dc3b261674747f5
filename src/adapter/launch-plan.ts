import { readFile, stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { Work } from '../database/work';
import { detectAndDecode } from '../language/decode';
import { findDefinitions } from '../language/definitions';
import { quoteIdentifier } from '../language/identifiers';
import { Lines } from '../language/lines';
import { statementAt } from '../language/script';
import { messageOf } from '../language/user-error';
import type { LaunchedText } from '../sources/source-map';
import { sourceAt } from '../sources/workspace';
import { toPath, type Place } from './dialect';
import { errors } from './errors';
import type { CommonArguments, LaunchArguments, LaunchDocument } from './launch-arguments';

const MAX_PROGRAM_MEGABYTES = 256;

/** Where the text of routines is to be found. */
export interface SourceScope {
  cwd: string;
  globs: string[];
  /** The text that the launch itself runs or defines. */
  launched: LaunchedText[];
}

/** What a launch configuration comes to, once its files are read and its defaults filled in. */
export interface LaunchPlan extends SourceScope {
  work: Work;
  /** The one of those that is run as a script. */
  script?: LaunchedText;
  /** The script that is run may be one statement of a longer text, or be put together from several. */
  originOf(scriptOffset: number): Origin | undefined;
  warning?: string;
}

/** An offset in a text that a script was taken from. */
export interface Origin {
  path?: string;
  text: string;
  offset: number;
}

type Script = LaunchedText & { warning?: string };

export async function planLaunch(attributes: LaunchArguments): Promise<LaunchPlan> {
  const { cwd, globs } = await findSources(attributes);
  const { routine, args, sqlArgs, sql, program, document, transaction = 'rollback' } = attributes;

  const atCursor = document && readCursor(document, cwd);
  const definition = atCursor?.definesRoutine ? atCursor : undefined;
  let script: Script | undefined;
  if (sql !== undefined) script = whole(sql);
  else if (program !== undefined) script = await readProgram(resolve(cwd, toPath(program)));
  else if (routine === undefined && !definition) {
    if (!atCursor) throw errors.nothingToRun();
    script = atCursor;
  }

  return {
    work: {
      transaction,
      define: definition && searchPathBefore(definition) + textToRun(definition),
      run: script ? { kind: 'script', text: textToRun(script) } : { kind: 'call', routine, args, sqlArgs },
    },
    cwd,
    globs,
    launched: [definition, script].filter((text) => text !== undefined),
    script,
    originOf: (offset) => script && { ...script, offset: (script.runs[0]?.start ?? 0) + offset },
    warning: script?.warning,
  };
}

export async function findSources(attributes: CommonArguments): Promise<{ cwd: string; globs: string[] }> {
  const cwd = resolve(toPath(attributes.cwd ?? '.'));
  if (!(await stat(cwd).catch(() => undefined))?.isDirectory()) throw errors.noSuchFolder(cwd);
  return { cwd, globs: [attributes.sources ?? '**/*.{sql,pgsql,plpgsql}'].flat() };
}

/** Its line, if the text is a file's. */
export function placeOfOrigin({ path, text, offset }: Origin): Place | undefined {
  return path ? { source: sourceAt(path), line: Lines.ofFile(text).lineAt(offset) } : undefined;
}

function readCursor({ path, text, offset }: LaunchDocument, cwd: string): LaunchedText & { definesRoutine: boolean } {
  const statement = statementAt(text, offset);
  if (!statement) throw errors.nothingAtCursor();
  return {
    // The editor names an untitled document by a URI, which is no path to resolve.
    path: path && (/^(?!file:)[a-z][\w+.-]+:/i.test(path) ? path : resolve(cwd, toPath(path))),
    text,
    runs: [{ start: statement.start, end: statement.copyData?.end ?? statement.end }],
    definesRoutine: findDefinitions(statement.text).some(({ kind }) => kind !== 'do'),
  };
}

async function readProgram(path: string): Promise<Script> {
  try {
    const file = await stat(path);
    if (!file.isFile()) throw new Error('it is not a file');
    if (file.size > MAX_PROGRAM_MEGABYTES * 1024 ** 2) throw new Error(`it is larger than ${MAX_PROGRAM_MEGABYTES} MB`);
    const { text, guessed } = detectAndDecode(await readFile(path));
    return { path, ...whole(text), warning: guessed ? errors.guessedEncoding(path).message : undefined };
  } catch (error) {
    const missing = (error as NodeJS.ErrnoException).code === 'ENOENT';
    throw errors.unreadableProgram(path, missing ? 'there is no such file' : messageOf(error));
  }
}

/** An unqualified routine belongs in the schema that its file has chosen by then. */
function searchPathBefore({ text, runs }: LaunchedText): string {
  const schemas = findDefinitions(text).find(({ range }) => range.start === runs[0]?.start)?.searchPath;
  const list = schemas?.filter(Boolean).map(quoteIdentifier).join(', ');
  return list ? `SET search_path = ${list};\n` : '';
}

function whole(text: string): LaunchedText {
  return { text, runs: [{ start: 0, end: text.length }] };
}

function textToRun({ text, runs }: LaunchedText): string {
  return runs.map(({ start, end }) => text.slice(start, end)).join('');
}
