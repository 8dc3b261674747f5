/** The shape of a query, as far as names depend on it. Accepts any tokens. */
import { SQL_KEYWORDS } from '../keywords';
import { isName, type Token } from '../lexer';
import { is, pathFrom, splitAtCommas, type Node } from './tree';

export interface Query {
  /** Those of WITH. */
  ctes: FromItem[];
  clauses: Clause[];
}

export interface Clause {
  /** Its first word, or '' for what comes before any. */
  keyword: string;
  start: number;
  /** After the keyword. */
  nodes: Node[];
  /** What the clauses between one UNION and the next all see. */
  arm: Arm;
}

export interface Arm {
  from: FromItem[];
  /** What INSERT, UPDATE, DELETE or MERGE writes to. */
  target?: FromItem;
}

export interface FromItem {
  /** Its alias, else the last part of its name. */
  name?: Token;
  /** Of a table or function. Empty for a subquery. */
  path: string[];
  /** Where `path` is written. */
  start: number;
  end: number;
  isCall?: boolean;
  subquery?: Node;
  /** The list after the alias, which renames or defines columns. */
  columns?: Node;
  ordinality?: boolean;
}

const parsed = new WeakMap<Node[], Query>();

export function parseQuery(nodes: Node[]): Query {
  let query = parsed.get(nodes);
  if (!query) parsed.set(nodes, (query = parse(nodes)));
  return query;
}

export function isQuery(nodes: Node[]): boolean {
  const [first] = nodes;
  if (first?.items) return isQuery(first.items) && (nodes.length === 1 || startsClause(nodes, 1, ''));
  return is(first, 'select', 'with', 'values', 'table', 'insert', 'update', 'delete', 'merge', 'perform');
}

const SET_OPERATORS = ['union', 'intersect', 'except'];
const CLAUSES = new Set([
  ...SET_OPERATORS,
  ...'with select perform into from where group having window order limit offset for'.split(' '),
  ...'insert update delete merge set using values conflict returning table'.split(' '),
]);

function parse(nodes: Node[]): Query {
  let clause: Clause = { keyword: '', start: 0, nodes: [], arm: { from: [] } };
  const clauses = [clause];
  for (const [index, node] of nodes.entries()) {
    if (startsClause(nodes, index, clause.keyword)) {
      const startsArm = is(node, ...SET_OPERATORS, ';');
      clause = { keyword: node.value, start: node.start, nodes: [], arm: startsArm ? { from: [] } : clause.arm };
      clauses.push(clause);
    } else clause.nodes.push(node);
  }

  const ctes = clauses.flatMap(({ keyword, nodes }) => (keyword === 'with' ? splitAtCommas(nodes).flatMap(cte) : []));
  for (const [index, { keyword, nodes, arm }] of clauses.entries()) {
    const writes = ['insert', 'update', 'merge'].includes(keyword) || clauses[index - 1]?.keyword === 'delete';
    if (!writes && !['from', 'using', 'table'].includes(keyword)) continue;
    // The INSERT and UPDATE of MERGE and ON CONFLICT name no table.
    if (writes && arm.target) continue;
    const items = fromItems(nodes, keyword === 'insert');
    if (writes) arm.target = items[0];
    for (const item of items) arm.from.push(item);
  }
  return { ctes, clauses };
}

function startsClause(nodes: Node[], index: number, current: string): boolean {
  const [previous, node, next] = [nodes[index - 1], nodes[index], nodes[index + 1]];
  if (is(node, ';')) return true;
  if (node?.kind !== 'word' || !CLAUSES.has(node.value) || is(previous, '.') || is(next, '.')) return false;
  if (is(previous, 'as') && !is(node, 'select', 'with', 'values', 'table')) return false;
  switch (node.value) {
    case 'from':
      return !(is(previous, 'distinct') && is(nodes[index - 2], 'is', 'not')) && !is(previous, 'rows');
    case 'into':
      return !is(previous, 'insert', 'merge');
    case 'with':
      return !is(next, 'ordinality', 'time', 'ties');
    case 'group':
      return !is(previous, 'within');
    case 'update':
      return current !== 'for' && !is(previous, 'on', 'before', 'after', 'or', 'of');
    case 'using':
      // That of a join is followed by a list of columns.
      return (current === 'from' || current === 'merge') && (!next?.items || isQuery(next.items));
    case 'conflict':
      return is(previous, 'on');
    default:
      return true;
  }
}

function cte(nodes: Node[]): FromItem[] {
  const [name, second] = is(nodes[0], 'recursive') ? nodes.slice(1) : nodes;
  if (!isName(name)) return [];
  const subquery = nodes.find((node, index) => node.items && is(nodes[index - 1], 'as', 'materialized'));
  return [{ name, path: [], start: name.start, end: name.end, subquery, columns: second?.items && second }];
}

function fromItems(nodes: Node[], isInsert = false): FromItem[] {
  const items: FromItem[] = [];
  for (let index = 0; index < nodes.length; index++) {
    if (index > 0 && !is(nodes[index - 1], ',', 'join')) continue;
    while (is(nodes[index], 'lateral', 'only', 'into')) index++;
    const first = nodes[index];
    if (first?.items && !isQuery(first.items)) for (const item of fromItems(first.items)) items.push(item);
    else if (first?.items || isName(first)) items.push(fromItem(nodes, index, isInsert));
  }
  return items;
}

function fromItem(nodes: Node[], first: number, isInsert: boolean): FromItem {
  const path = pathFrom(nodes, first);
  let index = first + Math.max(1, 2 * path.length - 1);
  const last = nodes[index - 1];
  const item: FromItem = { path, start: nodes[first]?.start ?? 0, end: last?.end ?? 0 };
  if (last?.items) item.subquery = last;
  else item.name = last;
  item.isCall = !isInsert && path.length > 0 && is(nodes[index], '(');
  if (item.isCall) index++;
  item.ordinality = is(nodes[index], 'with') && is(nodes[index + 1], 'ordinality');
  if (item.ordinality) index += 2;
  if (is(nodes[index], 'as')) index++;
  if (isAlias(nodes[index])) item.name = nodes[index++];
  if (!isInsert && is(nodes[index], '(')) item.columns = nodes[index];
  return item;
}

export function isAlias(token: Token | undefined): token is Token {
  if (token?.kind === 'quotedName') return true;
  return token?.kind === 'word' && !SQL_KEYWORDS.has(token.value) && !is(token, 'loop', 'overriding');
}
