import { unescape } from 'node:querystring';
import type pg from 'pg';
import type { RunningRoutine } from '../../engine/engine';
import { quoteIdentifier } from '../../language/identifiers';
import { isSymbol, tokenize } from '../../language/lexer';
import { UserError } from '../../language/user-error';
import { Catalog, parseSignature } from './catalog';

export const SERVER_SOURCE_SCHEME = 'pgstep';

/** Names a routine's definition on the server in a way that outlives its OID. */
export interface ServerSourceId {
  database: string;
  schema: string;
  /** The signature without its schema: `charge(integer)`. */
  routine: string;
}

export function serverSourceId(database: string, { schema = '', name, signature }: RunningRoutine): ServerSourceId {
  const open = tokenize(signature).find((token) => isSymbol(token, '('));
  return { database, schema, routine: quoteIdentifier(name ?? '') + (open ? signature.slice(open.start) : '()') };
}

/** `pgstep:/<database>/<schema>/<name(args)>.plpgsql` */
export function serverSourcePath({ database, schema, routine }: ServerSourceId): string {
  // An editor decodes a URI's path as a whole, so a slash in a name must survive that as an escape.
  const segments = [database, schema, routine].map((segment) => segment.replace(/[%/]/g, encodeURIComponent));
  return `${SERVER_SOURCE_SCHEME}:/${segments.join('/').replace(/[%?#]/g, encodeURIComponent)}.plpgsql`;
}

/** Takes the path as we gave it, or as an editor encodes it. */
export function parseServerSourcePath(uri: string): ServerSourceId | undefined {
  const path = new RegExp(`^${SERVER_SOURCE_SCHEME}:/([^?#]*)\\.plpgsql(?:[?#].*)?$`).exec(uri)?.[1];
  const [database, schema, routine, ...rest] = unescape(path ?? '')
    .split('/')
    .map((segment) => unescape(segment));
  return database && schema && routine && rest.length === 0 ? { database, schema, routine } : undefined;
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
