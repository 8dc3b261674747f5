import type pg from 'pg';
import { findRoutines, qualifiedName, type Routine } from '../../database/routines';
import type { Definition } from '../../language/definitions';
import { isInput } from '../../language/parameters';
import { UserError } from '../../language/user-error';

/** What the server has for a definition in the editor. Other sessions run that, whatever the editor holds. */
export interface DeployedRoutine {
  /** For the `routines` attribute: a signature, or a name where the overload cannot be told. */
  reference: string;
  hasSameBody: boolean;
}

export async function findDeployed(client: pg.Client, definition: Definition): Promise<DeployedRoutine> {
  const name = nameOf(definition);
  const overloads = await findRoutines(client, name);
  if (overloads.length === 0) {
    throw new UserError(
      `Database ${client.database} has no routine ${name}, so no session can call it. Create it there, or pick another connection.`,
    );
  }
  const sameBody = overloads.filter(({ body }) => spaced(body) === spaced(definition.body?.text ?? ''));
  const routine = single(overloads) ?? single(await withWrittenTypes(client, definition)) ?? single(sameBody);
  return { reference: routine?.signature ?? name, hasSameBody: routine !== undefined && sameBody.includes(routine) };
}

/** With the types as the editor has them. */
export function writtenSignature(definition: Definition): string {
  const types = definition.parameters.filter(isInput).map(({ type }) => type);
  return `${nameOf(definition)}(${types.join(', ')})`;
}

function nameOf({ schema, name }: Definition): string {
  return qualifiedName({ schema, name: name ?? '' });
}

async function withWrittenTypes(client: pg.Client, definition: Definition): Promise<Routine[]> {
  try {
    return await findRoutines(client, writtenSignature(definition));
  } catch (error) {
    // A definition may spell a type in a way that a signature may not, such as orders.id%TYPE.
    if (error instanceof UserError) return [];
    throw error;
  }
}

function single(routines: Routine[]): Routine | undefined {
  return routines.length === 1 ? routines[0] : undefined;
}

function spaced(body: string): string {
  return body.replace(/\s+/g, ' ').trim();
}
