import type { Catalog, Routine, RoutineParameter } from '../catalog';
import { isRoutine } from '../catalog-objects';
import { expectedInBody, expectedInSql, type Expected, type Group } from '../features/completion/position';
import type { Span, Token } from '../lexer';
import { moved, near, outwards, placeAt, type Place } from '../sql/place';
import { indexAt, is, pathTo, treeOf } from '../sql/tree';
import { childrenOf, type Sql, type Statement } from '../syntax';
import { BodyNames } from './body-names';
import { withBodyObjects } from './body-objects';
import { objectsIn, schemaMeaning, type Meaning, type NameTest } from './meaning';
import type { Site } from './site';

/** What one token of a site may be, and what it is. Completion, hover and navigation all ask here, and so agree. */
export class Resolver {
  readonly place: Place;
  readonly expected: Expected;
  /** The innermost PL/pgSQL statement around the token. */
  readonly statement?: Statement;
  readonly isInSql: boolean;
  private readonly names: BodyNames;
  private readonly catalog: Catalog;

  constructor(
    private readonly site: Site,
    catalog: Catalog,
    private readonly token: Token,
  ) {
    this.catalog = withBodyObjects(site, catalog);
    this.names = new BodyNames(site, this.catalog);
    const isAround = ({ start, end }: Span): boolean => start <= token.start && token.start < end;
    for (let inner: Statement | undefined = site.block; inner; inner = childrenOf(inner).find(isAround)) {
      this.statement = inner;
    }
    const sql = this.statement && sqlAround(this.statement, token.start);
    const own = betweenSemicolons(site.tokens, token).filter(({ start }) => start >= (this.statement?.start ?? 0));
    this.place = placeAt(sql ? this.names.treeOf(sql) : treeOf(own), token.start);
    this.isInSql = sql !== undefined || !site.block;
    const inBody = this.statement && expectedInBody(this.statement, this.place, this.isInSql);
    this.expected = inBody ?? expectedInSql(this.place, this.statement);
  }

  get isQualified(): boolean {
    return is(near(this.place, -1), '.');
  }

  /** What may follow the qualifier before the token. */
  members(matches: NameTest): Meaning[] {
    const owners = this.names.sql.values(moved(this.place, -2));
    const wantsObject = !this.expected.includes('variables');
    for (const owner of owners.filter(
      ({ kind }) => kind === 'schema' || !wantsObject || !this.expected.includes('schemas'),
    )) {
      const members = owner.members?.(matches).filter(({ name }) => matches(name)) ?? [];
      if (members.length === 0) continue;
      if (owner.kind !== 'schema') return members;
      // A value may also be a column that is named through its schema and table.
      const order = [...this.expected, ...(wantsObject ? [] : ['relations'])];
      return order.flatMap((group) => members.filter((member) => groupOf(member) === group));
    }
    return [];
  }

  group(group: Group, matches: NameTest): Meaning[] {
    return this.unfiltered(group, matches).filter(({ name }) => name !== '' && matches(name));
  }

  /** Several only for the overloads of a routine. */
  meanings(): Meaning[] {
    const { place, token } = this;
    const isNamed = (name: string): boolean => name === token.value;
    const declared = this.declared();
    if (declared) return [declared];
    const found = this.isQualified
      ? this.members(isNamed)
      : is(near(place, 1), '.')
        ? this.names.sql
            .values(place)
            .filter((each) => each.kind !== 'schema' || this.catalog.schemas().includes(each.name))
        : this.expected.flatMap((group) => (typeof group === 'string' ? this.group(group, isNamed) : []));
    const isCall = is(near(place, 1), '(') && found[0]?.kind !== 'relation';
    const routines = found.filter(({ kind }) => kind === 'routine');
    if (routines.length > 0 && (isCall || found[0] === routines[0])) return routines;
    return (found.length > 0 ? found : this.names.sql.sources(place).filter(({ name }) => isNamed(name))).slice(0, 1);
  }

  /** The routines that the brackets at a place may call. */
  called(brackets: Place): Routine[] {
    const path = is(near(brackets, 0), '(') ? pathTo(brackets.nodes, brackets.index - 1) : [];
    const isCall =
      brackets.clause?.keyword !== 'insert' && !is(near(brackets, -2 * path.length), 'function', 'procedure');
    return path.length > 0 && isCall ? this.catalog.routines(path.at(-1) ?? '', path.at(-2)) : [];
  }

  /** What the token itself introduces. */
  private declared(): Meaning | undefined {
    const { statement, token, place } = this;
    const declaration =
      statement?.kind === 'block' && statement.declarations.find(({ name }) => name.start === token.start);
    if (declaration) return this.names.variable(declaration, declaration.end);
    const cte = place.query?.ctes.find(({ start }) => start === token.start);
    if (cte) return this.names.sql.source(cte, place);
    const { start } = this.site.toDocument(token);
    const inside = statement && 'body' in statement ? statement.end - 1 : token.start;
    return this.names.at(inside).find(({ name, span }) => name === token.value && span?.start === start);
  }

  private unfiltered(group: Group, matches: NameTest): Meaning[] {
    const { catalog, place } = this;
    const { sql } = this.names;
    const level = outwards(place).find(({ clause }) => clause);
    switch (group) {
      case 'variables':
        return this.names.at(place.offset).filter(({ kind }) => kind !== 'label');
      case 'cursors':
        // An alias has no type of its own, and may stand for a cursor.
        return this.names.at(place.offset).filter(({ type = 'cursor' }) => /cursor/i.test(type));
      case 'labels':
        return this.names.at(place.offset).filter(({ kind }) => kind === 'label');
      case 'argumentNames':
        return (place.outer ? this.called(place.outer) : []).flatMap((routine) =>
          passedParameters(routine).map(({ name = '', type }) => ({
            kind: 'argument',
            name,
            type,
            origin: routine.origin,
          })),
        );
      case 'targetColumns':
        return (level?.clause?.arm.target && sql.source(level.clause.arm.target, level).members?.()) ?? [];
      case 'outputColumns':
        return level ? sql.output(level.nodes, level.outer) : [];
      case 'columns':
        return sql.columns(sql.sources(place));
      case 'sources':
        return sql.sources(place);
      case 'ctes':
        return sql.ctes(place);
      case 'schemas':
        return catalog.schemas().map((name) => schemaMeaning(name, catalog));
      default:
        return objectsIn(catalog, group, undefined, matches);
    }
  }
}

/** CALL takes an argument for an OUT parameter too. */
export function passedParameters({ kind, parameters }: Routine): RoutineParameter[] {
  return parameters.filter(({ mode }) => kind === 'procedure' || (mode !== 'out' && mode !== 'table'));
}

function groupOf({ kind, object }: Meaning): Group {
  if (object && isRoutine(object)) return object.kind === 'procedure' ? 'procedures' : 'functions';
  return kind === 'type' ? 'types' : 'relations';
}

/** The expression, query or type around an offset, among the parts of a statement. */
function sqlAround(part: object, offset: number): Sql | undefined {
  const { start = offset, end = Infinity } = part as Partial<Span>;
  if (offset < start || offset >= end) return undefined;
  if ('firstToken' in part) return part as Sql;
  for (const [key, value] of Object.entries(part) as [string, unknown][]) {
    const found = key !== 'body' && typeof value === 'object' && value && sqlAround(value, offset);
    if (found) return found;
  }
  return undefined;
}

function betweenSemicolons(tokens: Token[], token: Token): Token[] {
  let first = indexAt(tokens, token.start);
  let end = first + 1;
  while (first > 0 && !is(tokens[first - 1], ';')) first--;
  while (end < tokens.length && !is(tokens[end], ';')) end++;
  return tokens.slice(first, end);
}
