import { findRoutines, type Routine } from '../../database/routines';
import { inTurn } from '../../database/turns';
import { findDefinitions } from '../../language/definitions';
import { parseNamePath } from '../../language/identifiers';
import { messageOf } from '../../language/user-error';
import { parseSignature } from '../../sources/catalog';
import { errors } from '../errors';
import type { SourceScope } from '../launch-plan';
import type { Run } from '../run';
import type { Resolution } from './entry';

/** A name breaks in every overload, a signature in one. A routine that does not exist yet is waited for by name. */
export async function resolveFunctionBreakpoint(text: string, { catalog, mode }: Run): Promise<Resolution> {
  const [name, schema] = parseNamePath(text)?.reverse() ?? [];
  const byName = name === undefined ? [] : [{ routine: { schema, name } }];
  if (name !== undefined && defines(mode.scope, name)) return { verified: true, places: byName };

  let routines: Routine[];
  try {
    routines = await inTurn(catalog, () => findRoutines(catalog, text));
  } catch (error) {
    return { verified: false, message: messageOf(error), places: [] };
  }
  const [first] = routines;
  if (!first) return { verified: false, message: errors.noSuchRoutine(text).message, places: byName };

  const places = routines
    .filter(({ language }) => language === 'plpgsql')
    .map(({ schema, name, argumentTypes }) => ({ routine: { schema, name, argumentTypes } }));
  if (places.length > 0) return { verified: true, places };
  return { verified: false, message: errors.otherLanguage(first.signature, first.language).message, places };
}

/** For the attribute `routines`, in which a misspelt name would otherwise wait for ever. */
export async function requireRoutines(names: string[], run: Run): Promise<void> {
  for (const name of names) {
    const { verified, message } = await resolveFunctionBreakpoint(name, run);
    if (!verified) throw errors.cannotArm(message);
  }
}

/** The bare name in a name or a signature. */
export function routineNameIn(text: string): string | undefined {
  return parseNamePath(text)?.at(-1) ?? parseSignature(text)?.name ?? undefined;
}

function defines({ launched }: SourceScope, name: string): boolean {
  return launched
    .flatMap(({ text, runs }) => runs.flatMap(({ start, end }) => findDefinitions(text.slice(start, end))))
    .some((definition) => definition.name === name && definition.language === 'plpgsql');
}
