import { unescape } from 'node:querystring';

export const SERVER_SOURCE_SCHEME = 'pgstep';

/** Names a routine's definition on the server in a way that outlives its OID. */
export interface ServerSourceId {
  database: string;
  schema: string;
  /** The signature without its schema: `charge(integer)`. */
  routine: string;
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
