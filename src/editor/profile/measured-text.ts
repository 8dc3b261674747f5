/** Finds what was measured in a document as it is now. */
import * as vscode from 'vscode';
import { bodyHash } from '../../language/body-hash';
import type { BodyPlace } from '../../language/body-place';
import type { PlacedRoutine } from '../../profile/profile';
import { displayed } from '../../sources/server-source';
import { type FileRoutine, SourceFile } from '../../sources/source-file';

const lastRead = new WeakMap<vscode.TextDocument, { version: number; routines: FileRoutine[] }>();

/** Undefined for text that has no document, such as the `sql` of a launch. */
export function uriOf({ path }: BodyPlace): vscode.Uri | undefined {
  if (path === undefined) return undefined;
  // One letter before the colon is a drive.
  return /^[a-z][\w+.-]+:/i.test(path) ? vscode.Uri.parse(path) : vscode.Uri.file(path);
}

/** The routine may have moved since. Undefined if the document no longer has its very body, or has it twice. */
export function findMeasured(document: vscode.TextDocument, placed: PlacedRoutine): PlacedRoutine | undefined {
  const { routine, source, place } = placed;
  const text = place.origin === 'server' ? displayed(source.body) : source.body;
  const body = { hash: bodyHash(source.body), schema: routine.schema, text };
  const copies = definitionsIn(document).flatMap((candidate) => {
    const lines = candidate.definition.name === routine.name ? candidate.match(body) : undefined;
    return lines ? candidate.place(lines) : [];
  });
  const found = copies.length === 1 ? copies[0] : copies.find(({ headLine }) => headLine === place.headLine);
  return found && { ...placed, place: { ...place, headLine: found.headLine, lines: found.lines } };
}

function definitionsIn(document: vscode.TextDocument): FileRoutine[] {
  let read = lastRead.get(document);
  if (read?.version !== document.version) {
    const text = document.getText();
    // The editor may have read a legacy code page as UTF-8.
    const { routines } = new SourceFile({}, text, { encodingGuessed: text.includes('\uFFFD') });
    lastRead.set(document, (read = { version: document.version, routines }));
  }
  return read.routines;
}
