import type { Catalog } from '../../catalog';
import type { SqlDocument } from '../../document';
import { quoteIdentifier } from '../../identifiers';
import { PLPGSQL_RESERVED_WORDS } from '../../keywords';
import { isName, type Span } from '../../lexer';
import { MAX_OBJECTS, type Meaning } from '../../names/meaning';
import { Resolver } from '../../names/resolve';
import { isInComment, siteAt, withInserted, type Site } from '../../names/site';
import { indexAt, is, splitAtCommas } from '../../sql/tree';

export interface Completion {
  label: string;
  /** Quoted where it needs to be. */
  text: string;
  /** Absent for a keyword. */
  meaning?: Meaning;
}

export interface Completions {
  /** Best first. */
  items: Completion[];
  /** What an item replaces. */
  span: Span;
  /** Whether the typed part starts with a quote. */
  isQuoted: boolean;
  /** Whether more would match. */
  isIncomplete: boolean;
}

/** What may be written at an offset and starts with what is typed there, in any letter case. */
export function complete(document: SqlDocument, offset: number, catalog: Catalog): Completions | undefined {
  const original = siteAt(document, offset);
  const cursor = original && !isInComment(original) ? nameAtCursor(original) : undefined;
  const token = cursor?.site.tokens[indexAt(cursor.site.tokens, cursor.span.start)];
  if (!cursor || !token) return undefined;
  const { site, span } = cursor;
  const typed = site.text.slice(span.start, site.offset);
  const prefix = typed.replace(/^"|"$/g, '').replaceAll('""', '"').toLowerCase();
  const matches = (name: string): boolean => name !== '' && name.toLowerCase().startsWith(prefix);
  const isQuoted = typed.startsWith('"');

  const resolver = new Resolver(site, catalog, token);
  const items = new Map<string, Completion>();
  let isIncomplete = false;
  const add = (item: Completion): void => void (items.has(item.text) || items.set(item.text, item));
  const addNames = (all: Meaning[], listed = new Set<string>()): void => {
    isIncomplete ||= all.length > MAX_OBJECTS && all[0]?.kind !== 'field';
    const kept = all.filter(({ name }) => !listed.has(name) && !isNumberOfNamed(name, all));
    for (const meaning of kept) add({ label: labelOf(meaning), text: written(meaning, site), meaning });
  };

  if (resolver.isQualified) addNames(resolver.members(matches));
  for (const group of resolver.isQualified ? [] : resolver.expected) {
    if (typeof group === 'string') {
      const listsOnce = group === 'targetColumns' || group === 'argumentNames';
      addNames(
        resolver.group(group, matches),
        listsOnce ? alreadyListed(resolver, group === 'argumentNames') : undefined,
      );
    } else if (!isQuoted) {
      for (const keyword of group.filter(matches)) {
        add({ label: keyword, text: /[a-z]/.test(typed) ? keyword.toLowerCase() : keyword });
      }
    }
  }
  return { items: [...items.values()], span: site.toDocument(span), isQuoted, isIncomplete };
}

/** Makes sure of a whole name at the cursor, so that the code around it parses as it will once one is typed. */
function nameAtCursor(site: Site): { site: Site; span: Span } | undefined {
  const { tokens, offset, text } = site;
  const token = tokens[indexAt(tokens, offset - 1)];
  const isInside = token && (offset < token.end || token.unterminated);
  if (token?.kind === 'quotedName' && isInside) {
    const restOfLine = text.slice(token.start).split(/[\r\n]/, 1)[0] ?? '';
    const isOpen = restOfLine.split('"').length % 2 === 0 || token.unterminated;
    return isOpen
      ? { site: withInserted(site, '" '), span: { start: token.start, end: offset } }
      : { site, span: token };
  }
  if (token && offset <= token.end && isName(token)) return { site, span: { start: token.start, end: offset } };
  if (isInside || (token?.end === offset && (token.kind !== 'symbol' || is(token, ';', '..')))) return undefined;
  return { site: withInserted(site, 'x '), span: { start: offset, end: offset } };
}

function alreadyListed({ place }: Resolver, onlyNamed: boolean): Set<string> {
  const items = splitAtCommas(place.clause?.nodes ?? place.nodes);
  const others = items.filter(([name, arrow]) => name?.start !== place.offset && (!onlyNamed || is(arrow, '=>', ':=')));
  return new Set(others.flatMap(([name]) => name?.value ?? []));
}

/** `$1` is offered only for a parameter that has no name. */
function isNumberOfNamed(name: string, all: Meaning[]): boolean {
  const declaration = /^\$\d/.test(name) ? all.find((each) => each.name === name)?.declaration : undefined;
  return declaration !== undefined && !declaration.includes(` ${name} `);
}

function labelOf({ kind, name, span }: Meaning): string {
  const isSpecial = !span && (kind === 'variable' || kind === 'constant');
  return isSpecial ? name.toUpperCase() : kind === 'argument' ? `${name} =>` : name;
}

/** Keywords such as `left` and `substring`, which name built-in functions without quotes. */
function isBuiltInFunction(meaning: Meaning): boolean {
  return meaning.kind === 'routine' && meaning.object?.schema === 'pg_catalog' && /^[a-z_]+$/.test(meaning.name);
}

function written(meaning: Meaning, { block, doublesQuotes }: Site): string {
  const { kind, name } = meaning;
  if (kind !== 'argument' && labelOf(meaning) !== name) return labelOf(meaning);
  if ((kind === 'parameter' && /^\$\d+$/.test(name)) || isBuiltInFunction(meaning)) return name;
  const quoted = block && PLPGSQL_RESERVED_WORDS.has(name) ? `"${name}"` : quoteIdentifier(name);
  return (doublesQuotes ? quoted.replaceAll("'", "''") : quoted) + (kind === 'argument' ? ' => ' : '');
}
