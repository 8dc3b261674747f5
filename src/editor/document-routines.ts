import type * as vscode from 'vscode';
import { type Definition, findDefinitions } from '../language/definitions';
import type { StringLiteral } from '../language/string-literal';

/** A PL/pgSQL routine or DO block. */
export type Routine = Definition & { body: StringLiteral };

/** A larger file is a dump, and reading it after each keystroke would stall the extension host. */
const MAX_CHARACTERS = 5_000_000;

const lastRead = new WeakMap<vscode.TextDocument, { version: number; routines: Routine[] }>();

/** Reads each version of a document once. */
export function routinesIn(document: vscode.TextDocument): Routine[] {
  let read = lastRead.get(document);
  if (read?.version !== document.version) {
    const text = document.getText();
    const definitions = text.length > MAX_CHARACTERS ? [] : findDefinitions(text);
    const routines = definitions.filter((each): each is Routine => each.language === 'plpgsql' && !!each.body);
    lastRead.set(document, (read = { version: document.version, routines }));
  }
  return read.routines;
}

/** The first routine whose body has a part of a 0-based line, and the span of that part in the body's text. */
export function routineOnLine(document: vscode.TextDocument, line: number) {
  if (line < 0 || line >= document.lineCount) return undefined;
  const { range } = document.lineAt(line);
  const [start, end] = [document.offsetAt(range.start), document.offsetAt(range.end)];
  const routine = routinesIn(document).find(({ body }) => body.start <= end && start < body.end);
  return routine && { routine, span: { start: routine.body.fromFile(start), end: routine.body.fromFile(end) } };
}
