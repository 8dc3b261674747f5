import type { Catalog } from '../catalog';
import type { SqlDocument } from '../document';
import { isName, type Span, type Token } from '../lexer';
import { describe } from '../names/describe';
import type { Meaning } from '../names/meaning';
import { Resolver } from '../names/resolve';
import { siteAt, type Site } from '../names/site';
import { near } from '../sql/place';
import { indexAt, is } from '../sql/tree';
import { PLPGSQL_HELP, SQL_HELP, type KeywordHelp } from './keyword-help';

/** Of columns, enum labels and overloads. */
const MAX_LISTED = 100;

export interface Hover {
  span: Span;
  /** Comments are users' plain text. */
  sections: { code: string; comment?: string }[];
  help?: KeywordHelp;
}

export function hover(document: SqlDocument, offset: number, catalog: Catalog): Hover | undefined {
  const found = nameAt(document, offset, catalog);
  if (!found) return undefined;
  const { site, token, resolver } = found;
  const sections = resolver
    .meanings()
    .slice(0, MAX_LISTED)
    .map((meaning) => ({ code: describe(meaning, MAX_LISTED), comment: meaning.comment }));
  const help = sections.length === 0 ? helpFor(token, resolver) : undefined;
  return sections.length > 0 || help ? { span: site.toDocument(token), sections, help } : undefined;
}

/** What the name at an offset stands for. Several only for the overloads of a routine. */
export function meaningsAt(document: SqlDocument, offset: number, catalog: Catalog): Meaning[] {
  return nameAt(document, offset, catalog)?.resolver.meanings() ?? [];
}

function nameAt(
  document: SqlDocument,
  offset: number,
  catalog: Catalog,
): { site: Site; token: Token; resolver: Resolver } | undefined {
  const site = siteAt(document, offset);
  if (!site) return undefined;
  const index = indexAt(site.tokens, site.offset);
  const token = [site.tokens[index], site.tokens[index - 1]].find(
    (each) => each && site.offset <= each.end && (each.kind === 'parameter' || isName(each)),
  );
  return token && { site, token, resolver: new Resolver(site, catalog, token) };
}

/** CASE, FOR and SET mean other things inside a query, and have no help there. */
function helpFor(token: Token, { statement, place, isInSql }: Resolver): KeywordHelp | undefined {
  if (token.kind !== 'word' || is(near(place, -1), '.')) return undefined;
  const { value } = token;
  if (statement && (!isInSql || statement.start === token.start) && PLPGSQL_HELP.has(value)) {
    return PLPGSQL_HELP.get(value);
  }
  const startsQuery = place.clause?.start === token.start && !is(token, 'set');
  return place.index === 0 || startsQuery ? SQL_HELP.get(value) : undefined;
}
