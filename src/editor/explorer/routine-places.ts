/** Where the editor has a routine of the server: in which file, and under which breakpoints. */
import type pg from 'pg';
import * as vscode from 'vscode';
import type { Routine } from '../../database/routines';
import type { Definition } from '../../language/definitions';
import { isInput } from '../../language/parameters';
import { canonicalType } from '../../language/type-names';
import { Catalog, parseSignature, typesFit } from '../../sources/catalog';
import { schemaFit } from '../../sources/matcher';
import type { FileRoutine } from '../../sources/source-file';
import { Workspace } from '../../sources/workspace';
import { routineOnLine } from '../document-routines';
import { routineOfServerSource } from '../server-sources';

/** Of several definitions, as migrations leave them, the last that the server runs, or else the last. */
export async function findInWorkspace(client: pg.Client, routine: Routine) {
  const catalog = new Catalog(client);
  const found: FileRoutine[] = [];
  for (const { uri } of vscode.workspace.workspaceFolders ?? []) {
    for (const each of await new Workspace(uri.fsPath, ['**/*.{sql,pgsql,plpgsql}']).routinesNamed(routine.name)) {
      if (schemaFit(each.definition, routine.schema) === 'excluded') continue;
      if (typesFit(await catalog.typeChoices(each.definition), routine.argumentTypes)) found.push(each);
    }
  }
  const same = found.findLast((each) => each.match({ hash: '', schema: routine.schema, text: routine.body }));
  const best = same ?? found.at(-1);
  const path = best?.file.source.path;
  return best && path ? { uri: vscode.Uri.file(path), line: best.firstLine - 1, isCurrent: best === same } : undefined;
}

/** In doubt, no: that costs only a stop on entry. */
export async function hasBreakpointIn(signature: string): Promise<boolean> {
  const wanted = parseSignature(signature);
  if (!wanted) return false;
  for (const breakpoint of vscode.debug.breakpoints) {
    if (!(breakpoint instanceof vscode.SourceBreakpoint) || !breakpoint.enabled) continue;
    const definition = await definitionAt(breakpoint.location);
    if (!definition || schemaFit(definition, wanted.schema) === 'excluded') continue;
    if (definition.name === wanted.name && inputTypes(definition) === inputTypes(wanted)) return true;
  }
  return false;
}

async function definitionAt({ uri, range }: vscode.Location): Promise<Definition | undefined> {
  const served = routineOfServerSource(uri);
  if (served) return parseSignature(served);
  if (uri.scheme !== 'file' || !/sql$/i.test(uri.path)) return undefined;
  // A breakpoint outlives its file.
  const document = await vscode.workspace.openTextDocument(uri).then(undefined, () => undefined);
  return document && routineOnLine(document, range.start.line)?.routine;
}

function inputTypes({ parameters }: Definition): string {
  return parameters
    .filter(isInput)
    .map(({ type }) => canonicalType(type))
    .join();
}
