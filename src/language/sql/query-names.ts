import type { Catalog, Routine } from '../catalog';
import { isRoutine } from '../catalog-objects';
import { isName, type Token } from '../lexer';
import {
  fieldMeaning,
  fieldsOfType,
  MAX_COLUMNS,
  objectMeaning,
  RowCache,
  schemaMeaning,
  type Meaning,
} from '../names/meaning';
import type { Site } from '../names/site';
import { moved, near, outwards, placeAt, placeIn, type Place } from './place';
import { isAlias, isQuery, parseQuery, type FromItem } from './query';
import { is, splitAtCommas, type Node } from './tree';

/** Steps in a chain such as `a.b[1].c`. */
const MAX_STEPS = 12;
/** FROM items in reach of one name. */
const MAX_SOURCES = 200;

/** What the names in SQL mean: FROM items, their columns, and the columns that a query gives. */
export class QueryNames {
  readonly rows = new RowCache();

  constructor(
    private readonly site: Site,
    private readonly catalog: Catalog,
    private readonly variablesAt: (offset: number) => Meaning[],
  ) {}

  /** The FROM items in reach, innermost first. */
  sources(place: Place): Meaning[] {
    const sources: Meaning[] = [];
    let previous: Place | undefined;
    for (const level of outwards(place)) {
      const { clause } = level;
      const isSubquery = previous?.query && clause?.arm.from.some((item) => item.subquery === near(level, 0));
      previous = level;
      if (sources.length >= MAX_SOURCES) break;
      if (!clause || clause.keyword === 'with' || (isSubquery && !is(near(level, -1), 'lateral'))) continue;
      const { from, target } = clause.arm;
      const soFar = level.query?.clauses.filter(({ arm, start }) => arm === clause.arm && start <= clause.start) ?? [];
      const has = (keyword: string): boolean => soFar.some((each) => each.keyword === keyword);
      const isUpsert = has('conflict');
      // An INSERT's table and its query do not see each other.
      const isInsert = has('insert') && !has('merge');
      for (const item of from.slice(0, MAX_SOURCES - sources.length)) {
        if (isSubquery && item.start >= level.offset) break;
        if (!isInsert || (item === target) === (isUpsert || has('returning'))) sources.push(this.source(item, level));
      }
      if (target && isUpsert) sources.push({ ...this.source(target, level), name: 'excluded' });
    }
    return sources;
  }

  ctes(place: Place): Meaning[] {
    return outwards(place).flatMap((level) => {
      const isRecursive = is(level.query?.clauses.find((each) => each.keyword === 'with')?.nodes[0], 'recursive');
      const visible = level.query?.ctes.filter((cte) => isRecursive || (cte.subquery?.end ?? cte.end) <= place.offset);
      return visible?.map((cte) => this.source(cte, level)) ?? [];
    });
  }

  source(item: FromItem, place: Place): Meaning {
    const { name, path, start, end } = item;
    return {
      kind: 'alias',
      name: name?.value ?? '',
      type: path.length > 0 ? this.site.text.slice(start, end) : 'query',
      span: name && this.site.toDocument(name),
      members: () => this.rows.get(item, () => this.columnsOf(item, placeAt(place.nodes, start, place.outer))),
    };
  }

  /** The columns of a query's result. */
  output(nodes: Node[], outer?: Place): Meaning[] {
    return this.rows.get(nodes, () => {
      const [first] = nodes;
      if (first?.items) return this.output(first.items, placeIn(nodes, 0, outer));
      const { clauses } = parseQuery(nodes);
      const clause =
        clauses.find(({ keyword }) => keyword === 'returning') ??
        clauses.find(({ keyword }) => ['select', 'values', 'table'].includes(keyword));
      if (!clause) return [];
      const place = placeAt(nodes, clause.start, outer);
      if (clause.keyword === 'table') return this.star(place);
      if (clause.keyword === 'values') {
        return splitAtCommas(clause.nodes[0]?.items ?? []).map((_, at) => ({ kind: 'field', name: `column${at + 1}` }));
      }
      const skipped = is(clause.nodes[0], 'distinct', 'all') ? (is(clause.nodes[1], 'on') ? 3 : 1) : 0;
      const columns: Meaning[] = [];
      for (const item of splitAtCommas(clause.nodes.slice(skipped))) {
        if (columns.length < MAX_COLUMNS) columns.push(...this.selected(item, place).slice(0, MAX_COLUMNS));
      }
      return columns;
    });
  }

  /** What the name, call, subscript or parenthesis at a place may be, likeliest first. */
  values(place: Place, steps = MAX_STEPS): Meaning[] {
    const node = near(place, 0);
    if (!node || steps === 0) return [];
    if (is(node, '[')) {
      const [array] = this.values(moved(place, -1), steps - 1);
      return array?.type ? [this.typed(array.name, array.type.replace(/(?:\s*\[\d*\])+$/, ''))] : [];
    }
    if (node.items && isAlias(near(place, -1))) {
      const [routine] = this.values(moved(place, -1), steps - 1).flatMap(({ object }) =>
        object && isRoutine(object) ? object : [],
      );
      return routine ? [{ ...this.typed(routine.name, routine.returns), members: () => this.resultOf(routine) }] : [];
    }
    if (node.items) {
      if (isQuery(node.items)) return this.output(node.items, place).slice(0, 1);
      return this.expression(node.items, placeIn(node.items, node.items.length - 1, place), steps - 1);
    }
    const isNamed = (name: string): boolean => name === node.value;
    if (!isName(node) && node.kind !== 'parameter') return [];
    if (is(near(place, -1), '.')) {
      for (const owner of this.values(moved(place, -2), steps - 1)) {
        const member = owner.members?.(isNamed).find(({ name }) => isNamed(name));
        if (member) return [member];
      }
      return [];
    }
    const { catalog } = this;
    const objects = [...catalog.routines(node.value), catalog.relation(node.value) ?? []].flat();
    // The same variables are in scope throughout a statement, so asking at its start reuses one answer.
    const variables = this.variablesAt(outwards(place).at(-1)?.nodes[0]?.start ?? place.offset);
    const sources = this.sources(place);
    const isQualifier = is(near(place, 1), '.');
    return [
      ...(isQualifier ? sources : []),
      ...variables,
      ...(isQualifier ? [schemaMeaning(node.value, catalog)] : [...this.columns(sources), ...sources]),
      ...objects.map((object) => objectMeaning(object, catalog)),
    ].filter(({ name }) => isNamed(name));
  }

  columns(sources: Meaning[]): Meaning[] {
    const columns: Meaning[] = [];
    for (const source of sources) {
      if (columns.length < MAX_COLUMNS) columns.push(...(source.members?.() ?? []).slice(0, MAX_COLUMNS));
    }
    return columns;
  }

  /** `place` is at the last of the nodes. An expression with operators has no meaning here. */
  expression(nodes: Node[], place: Place, steps = MAX_STEPS): Meaning[] {
    const cast = nodes.findIndex((node) => is(node, '::'));
    const operand = cast < 0 ? nodes : nodes.slice(0, cast);
    const modifier = operand.findIndex((node, at) => is(node, 'over', 'filter', 'within') && operand[at - 1]?.items);
    const chain = modifier < 0 ? operand : operand.slice(0, modifier);
    const isChain = chain.every((node, at) => at === 0 || node.items || is(node, '.') || is(chain[at - 1], '.'));
    const found = isChain && chain.length > 0 ? this.values(moved(place, chain.length - nodes.length), steps) : [];
    const name = found[0]?.name ?? (isChain ? chain.findLast(isName)?.value : undefined) ?? '';
    if (cast >= 0) return [this.typed(name, this.textOf(nodes.slice(nodes.findLastIndex((n) => is(n, '::')) + 1)))];
    return found.length > 0 ? found : [this.typed(name)];
  }

  textOf(nodes: Token[]): string {
    return this.site.text.slice(nodes[0]?.start ?? 0, nodes.at(-1)?.end ?? 0);
  }

  private typed(name: string, type = ''): Meaning {
    return fieldMeaning({ name, type }, this.catalog);
  }

  private star(place: Place): Meaning[] {
    const items = place.clause?.arm.from ?? [];
    const isInsert = place.query?.clauses.some(({ keyword }) => keyword === 'insert');
    return this.columns((isInsert ? items.slice(0, 1) : items).map((item) => this.source(item, place)));
  }

  private selected(item: Node[], level: Place): Meaning[] {
    const [before, last] = [item.at(-2), item.at(-1)];
    if (!last) return [];
    const at = (node: Node): Place => placeAt(level.nodes, node.start, level.outer);
    if (is(last, '*')) {
      return is(before, '.') ? (this.values(moved(at(last), -2))[0]?.members?.() ?? []) : this.star(level);
    }
    const endsValue = before && (before.items ?? (!is(before, 'zone', 'over') && isOperand(before)));
    const isLabel = is(before, 'as') || (endsValue && isAlias(last));
    const nodes = isLabel ? item.slice(0, is(before, 'as') ? -2 : -1) : item;
    const [value] = this.expression(nodes, at(nodes.at(-1) ?? last));
    const { type, members } = value ?? {};
    if (isLabel) return [{ kind: 'field', name: last.value, type, members, span: this.site.toDocument(last) }];
    if (value?.kind === 'field' && value.name) return [value];
    // A column with no name still counts where a list of names follows an alias.
    return [{ kind: 'field', name: value?.name ?? '', type, members }];
  }

  private columnsOf(item: FromItem, place: Place): Meaning[] {
    const columns = [...this.ownColumns(item, place)];
    if (item.ordinality) columns.push(this.typed('ordinality', 'bigint'));
    const list = item.columns === item.subquery ? undefined : item.columns?.items;
    for (const [index, [name, ...type]] of splitAtCommas(list ?? []).entries()) {
      if (!name) continue;
      const column = this.typed(name.value, this.textOf(type) || columns[index]?.type);
      columns[index] = { ...column, span: this.site.toDocument(name) };
    }
    return columns.filter(({ name }) => name !== '');
  }

  private ownColumns({ subquery, path, isCall, name: alias }: FromItem, place: Place): Meaning[] {
    if (subquery?.items) return this.output(subquery.items, placeAt(place.nodes, subquery.start, place.outer));
    const [name = '', schema] = [path.at(-1), path.at(-2)];
    if (isCall) {
      const [routine] = this.catalog.routines(name, schema);
      const fields = routine ? this.resultOf(routine) : [];
      return fields.length > 0 ? fields : [this.typed(alias?.value ?? name, routine?.returns?.replace(/^setof /i, ''))];
    }
    const cte = schema === undefined ? this.ctes(place).find((each) => each.name === name) : undefined;
    const relation = this.catalog.relation(name, schema);
    return (cte ?? (relation && objectMeaning(relation, this.catalog)))?.members?.() ?? [];
  }

  private resultOf({ parameters, returns = '' }: Routine): Meaning[] {
    const outputs = parameters.filter(({ mode }) => mode !== 'in' && mode !== 'variadic');
    const fields = fieldsOfType(
      outputs.length === 1 ? (outputs[0]?.type ?? '') : returns.replace(/^setof /i, ''),
      this.catalog,
    );
    if (fields.length > 0) return fields;
    return outputs.map(({ name, type }, index) => this.typed(name ?? `column${index + 1}`, type));
  }
}

/** Whether a value can end with this token. */
export function isOperand(node: Node | undefined): boolean {
  if (node?.kind !== 'word') return node !== undefined && (node.kind !== 'symbol' || node.items !== undefined);
  return is(node, 'end', 'null', 'true', 'false', 'int', 'integer', 'bigint', 'numeric', 'boolean') || isAlias(node);
}
