import type pg from 'pg';
import type { RunningRoutine } from '../engine/engine';
import { quoteIdentifier } from '../language/identifiers';
import { isSymbol, tokenize } from '../language/lexer';
import { parseServerSourcePath, type ServerSourceId } from '../language/server-source-path';
import { UserError } from '../language/user-error';
import { Catalog, parseSignature } from './catalog';

export function serverSourceId(database: string, { schema = '', name, signature }: RunningRoutine): ServerSourceId {
  const open = tokenize(signature).find((token) => isSymbol(token, '('));
  return { database, schema, routine: quoteIdentifier(name ?? '') + (open ? signature.slice(open.start) : '()') };
}

/** The text to show for a server source's URI. */
export async function readServerSource(client: pg.ClientBase, uri: string): Promise<string> {
  const id = parseServerSourcePath(uri);
  if (!id) throw new UserError(`${uri} names no routine. The form is pgstep:/database/schema/name(types).plpgsql.`);
  return displayed(await readDefinition(new Catalog(client), id));
}

export async function readDefinition(catalog: Catalog, { database, schema, routine }: ServerSourceId): Promise<string> {
  const connected = await catalog.databaseName();
  if (connected !== database) {
    throw new UserError(`This source is from database ${database}, but the connection is to ${connected}.`);
  }
  const signature = `${quoteIdentifier(schema)}.${routine}`;
  const wanted = parseSignature(signature);
  const candidates = wanted ? await catalog.routinesFor(wanted) : [];
  const found =
    candidates.find((candidate) => candidate.signature === signature) ??
    (candidates.length === 1 && wanted && (await catalog.typeChoices(wanted)).every((oids) => oids.length > 0)
      ? candidates[0]
      : undefined);
  const definition = found && (await catalog.definitionOf(found));
  if (definition === undefined) {
    throw new UserError(
      `Database ${database} has no PL/pgSQL routine ${signature}. It was dropped or never committed.`,
    );
  }
  return definition;
}

/** An editor would start a new line at a lone CR, where the server does not. */
export function displayed(definition: string): string {
  return definition.replace(/\r(?!\n)/g, ' ');
}
